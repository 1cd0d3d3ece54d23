// Package e2e tests SENSE as it is installed on a cluster, through the API
// server and kubectl. Its tests have the build tag e2e; `make e2e` runs them.
//
// They use only the cluster that E2E_KUBECONFIG and E2E_CONTEXT name, never the
// current one. Tests that inject faults also need E2E_CLUSTER, the name of a
// cluster of hack/cluster, and skip without it.
package e2e
