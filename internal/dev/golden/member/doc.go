// Package member keeps the golden directories of a cluster's members. They are apart from
// the other golden stores so that those can be tested without gRPC and Raft.
package member
