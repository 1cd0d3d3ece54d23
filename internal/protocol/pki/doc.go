// Package pki is the certificate authority behind every link, and the TLS
// settings that hold a peer to its name.
//
// A daemon never judges a date by its own wall clock, which on a Pi may read 1970
// or 2099. It judges only the expiry of agents and loop nodes, and only against
// the time that the manager last stated. So nothing expires while the manager
// is away, and the manager can always come back to renew.
package pki
