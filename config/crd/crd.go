// Package crd embeds the generated CustomResourceDefinitions, so that programs
// without an API server can default and validate as one would.
//
// It is for SENSE's own programs, and no part of the Go API that stays compatible.
package crd

import "embed"

// Files holds one definition for each kind, under bases/.
//
//go:embed bases/*.yaml
var Files embed.FS
