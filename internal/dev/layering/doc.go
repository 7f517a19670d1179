// Package layering holds the tests of the shape of the code: imports that point one way,
// no untyped way around them, and statements that do one thing.
package layering
