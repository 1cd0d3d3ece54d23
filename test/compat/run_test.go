package compat

import (
	"bufio"
	"context"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// observeRun plays each sample with `sense run`, and visits the dashboard.
func observeRun(t *testing.T, s tree, samples string) facts {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	seen := facts{}
	for _, sample := range glob(t, samples+"/*.yaml") {
		rows := lines(output(t, s.command(ctx, "sense", "run", "-f", sample, "--count", "3", "-o", "csv")))
		if slices.ContainsFunc(rows, func(row string) bool { return strings.HasPrefix(row, "Tuple,") }) {
			seen.add(filepath.Base(sample) + " gives tuples")
		}
		for column := range strings.SplitSeq(rows[0], ",") {
			// A channel has a column only if its first value came in time.
			if !strings.Contains(column, ".") {
				seen.add("CSV column " + column)
			}
		}
	}

	command := s.command(ctx, "sense", "run", "-f", samples+"/wrong-clocks.yaml", "--dashboard")
	stderr := must(command.StderrPipe())
	check(command.Start())
	defer func() {
		cancel()
		_ = command.Wait() // It was killed.
	}()
	address := regexp.MustCompile(`http://127\.0\.0\.1:\d+`)
	for said := bufio.NewScanner(stderr); said.Scan(); {
		if url := address.FindString(said.Text()); url != "" {
			dashboard := port{name: "dashboard", url: url, client: &http.Client{Timeout: patience}}
			for _, path := range []string{"/", "/api/loops", "/api/snapshot?loop=default/lab", "/api/snapshot?loop=none"} {
				dashboard.probe(seen, http.MethodGet, path, "")
			}
			break
		}
	}
	return seen
}
