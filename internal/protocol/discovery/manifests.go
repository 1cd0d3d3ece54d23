package discovery

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// maxNameLength keeps a name usable as a label's value and as a column's head.
const maxNameLength = 63

// Print writes the SensorNodes of the reports, which are keyed by node name,
// to manifests, and the reports' notes to notes. It returns how many it wrote.
func Print(manifests, notes io.Writer, reports map[string]Report) (int, error) {
	uses := map[string]int{}
	for host, report := range reports {
		for _, device := range report.Devices {
			uses[plainName(host, device)]++
		}
	}
	var out strings.Builder
	count := 0
	for _, host := range slices.Sorted(maps.Keys(reports)) {
		for _, note := range reports[host].Notes {
			fmt.Fprintf(notes, "note: %s: %s\n", host, Printable(note))
		}
		for _, device := range reports[host].Devices {
			name := plainName(host, device)
			if uses[name] > 1 || len(name) > maxNameLength {
				sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", host, device.Driver, device.Fields))
				name = fmt.Sprintf("%.*s-%x", maxNameLength-9, name, sum[:4])
			}
			writeSensorNode(&out, name, host, device)
			count++
		}
	}
	_, err := io.WriteString(manifests, out.String())
	return count, err
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

func plainName(host string, device Device) string {
	return strings.Trim(notInName.ReplaceAllString(strings.ToLower(host+"-"+device.Driver+"-"+device.ID), "-"), "-")
}

// writeSensorNode relies on each escape of a Go string being one of YAML's too.
func writeSensorNode(out *strings.Builder, name, host string, device Device) {
	fmt.Fprintf(out, `---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: %s
  labels: {sense.dev/discovered: %s}
spec:
  nodeName: %+q
  driver:
    %[2]s:
`, name, device.Driver, host)
	for _, field := range device.Fields {
		value := field.Number
		if value == "" {
			value = strconv.QuoteToASCII(field.Text)
		}
		fmt.Fprintf(out, "      %s: %s\n", field.Name, value)
	}
	for _, comment := range device.Comments {
		fmt.Fprintf(out, "      # %s\n", Printable(comment))
	}
}

// Printable keeps a host's text on one line, and from steering a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}

// NothingFound says what to try when a search of sysfs and these buses has found no sensor.
func NothingFound(buses Buses) string {
	advice := "Found no sensors. A DS18B20 needs dtoverlay=w1-gpio in config.txt."
	if len(buses) == 0 {
		advice += " Add --i2c to ask for I2C chips too."
	}
	return advice
}
