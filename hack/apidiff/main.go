// Command apidiff holds the Go API of the module in the current folder to that
// of a release.
//
//	apidiff            prints the API as an outline
//	apidiff OUTLINE    prints each incompatible change since that outline
//
// An outline is Go source with empty bodies. The command of golang.org/x/exp keeps
// the compiler's export data instead, which nobody can review, which a later Go
// may not read, and which ties each internal type to its path.
package main

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/tools/txtar"
)

func main() {
	if len(os.Args) > 2 {
		fmt.Fprintln(os.Stderr, "usage: apidiff [OUTLINE]")
		os.Exit(2)
	}
	if err := run(os.Args[1:], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "apidiff:", err)
		os.Exit(1)
	}
}

func run(args []string, out io.Writer) error {
	current, err := outlineModule(".")
	if err != nil {
		return err
	}
	if len(args) == 0 {
		_, err := out.Write(txtar.Format(current))
		return err
	}
	released, err := txtar.ParseFile(args[0])
	if err != nil {
		return err
	}
	changes, err := incompatible(".", released, current)
	for _, change := range changes {
		fmt.Fprintln(out, change)
	}
	return err
}
