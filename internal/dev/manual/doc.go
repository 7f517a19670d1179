// Package manual holds the test that the links and paths in README.md, CONTRIBUTING.md and docs/ lead somewhere.
package manual
