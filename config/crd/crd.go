// Package crd embeds the generated CustomResourceDefinitions, so that programs
// without an API server can default and validate as one would.
package crd

import "embed"

// Files holds one definition for each kind, under bases/.
//
//go:embed bases/*.yaml
var Files embed.FS
