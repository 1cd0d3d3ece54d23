// Package control is the language between the manager and the data plane: the
// whole desired state that an agent or a loop node is given, and the report
// that it answers with. It knows nothing of Kubernetes and does no I/O.
//
// These types travel and are stored as JSON, and old and new programs meet
// during an upgrade. So fields may be added, with a zero value that means
// "as before", and are never renamed or given a new meaning.
package control
