// Package compat holds a built tree of SENSE to what earlier releases offered.
// `make compat` runs it, and `make baseline` records a release in testdata.
//
// It sees the tree only from outside, through its programs, sockets and files,
// so that one observer serves for a release and for today's code.
package compat
