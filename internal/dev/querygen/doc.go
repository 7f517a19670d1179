// Package querygen makes seeded random tables and queries, for tests that check
// the query engine against something else.
//
// A seed fixes a table's rows and its queries. How the rows lie in the tree also
// depends on background work, which must never change an answer.
//
// Every query has one right answer, and no error: exact arithmetic stays far from
// 64 bits, an ORDER BY is total, and a value that depends on the order in which
// floats were added is only ever returned, never compared, grouped or sorted.
package querygen
