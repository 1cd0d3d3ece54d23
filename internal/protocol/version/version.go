// Package version tells which build of SENSE a program belongs to.
package version

import (
	"flag"
	"fmt"
	"os"
	"runtime/debug"
)

// Release is also the image's tag and the chart's version.
const Release = "v0.2.0"

// String is the release, and the commit if the program was built in a checkout.
func String() string {
	var commit, changes string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			switch {
			case setting.Key == "vcs.revision":
				commit = fmt.Sprintf("+%.12s", setting.Value)
			case setting.Key == "vcs.modified" && setting.Value == "true":
				changes = ".dirty"
			}
		}
	}
	return Release + commit + changes
}

// Flag defines --version on the command line of package flag, unless a program
// that embeds the agent has its own.
func Flag() {
	if flag.Lookup("version") != nil {
		return
	}
	flag.BoolFunc("version", "print the version, and exit", func(string) error {
		fmt.Println(String())
		os.Exit(0)
		return nil
	})
}
