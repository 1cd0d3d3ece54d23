// Package sockets tests whole fleets in one process, over real TLS links and
// real clocks. Its members read as the true time, so each tuple proves or
// disproves its own guarantee.
package sockets
