// Package install tests the manifests and the Helm chart without a cluster. Its
// tests skip unless `make test` or `make manifests` has built kustomize and helm.
package install
