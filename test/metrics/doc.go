// Package metrics holds the tests that keep the programs' metrics, their page
// in the manual and the alert rules in step.
package metrics
