// Package discovery turns what an agent finds on its host into SensorNodes.
//
// The output is piped into kubectl apply with an administrator's rights, and a
// host may be in the wrong hands. So a host sends only a Report, and the
// manifests are written from it on the user's side: whatever a Report holds, they
// are SensorNodes of that one host.
package discovery

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
)

// MaxReportBytes is far more than the JSON of the most sensors that a host can have.
const MaxReportBytes = 1 << 20

// Report is what one host has.
type Report struct {
	Devices []Device `json:"devices,omitempty"`
	// Notes tell of what was passed over, and why.
	Notes []string `json:"notes,omitempty"`
}

// Device is what becomes one SensorNode.
type Device struct {
	// Driver is the field of spec.driver, and Fields are what it holds.
	Driver string  `json:"driver"`
	Fields []Field `json:"fields"`
	// ID tells it from the host's other devices with that driver, on every boot.
	ID       string   `json:"id"`
	Comments []string `json:"comments,omitempty"`
}

// Field has a Number, which is decimal or hexadecimal, or else a Text.
type Field struct {
	Name   string `json:"name"`
	Text   string `json:"text,omitempty"`
	Number string `json:"number,omitempty"`
}

// Notef adds a note, unless the report has it already.
func (r *Report) Notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.Notes, note) {
		r.Notes = append(r.Notes, note)
	}
}

// The parts of a Report that are printed without quotes.
var (
	fieldName = regexp.MustCompile(`^[a-z][A-Za-z0-9]{2,62}$`)
	number    = regexp.MustCompile(`^(|0|[1-9][0-9]{0,8}|0x[0-9a-f]{1,4})$`)
)

// Parse reads and checks the JSON of a Report.
func Parse(data []byte) (Report, error) {
	var report Report
	if err := json.Unmarshal(data, &report); err != nil {
		return Report{}, fmt.Errorf("its answer is no list of devices: %w", err)
	}
	for _, device := range report.Devices {
		if !fieldName.MatchString(device.Driver) || slices.ContainsFunc(device.Fields, func(f Field) bool {
			return !fieldName.MatchString(f.Name) || !number.MatchString(f.Number)
		}) {
			return Report{}, fmt.Errorf("its answer has a malformed device of the driver %.63q", device.Driver)
		}
	}
	return report, nil
}
