package controllers

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

// Each directory of testdata/stored is the CA's Secret as one version wrote it, a file for each key.
func TestStoredKeyringsOpenWhole(t *testing.T) {
	dirs, _ := filepath.Glob("testdata/stored/*") // The pattern is well formed.
	if len(dirs) == 0 {
		t.Fatal("there is no stored keyring")
	}
	for _, dir := range dirs {
		stored := map[string][]byte{}
		for _, name := range []string{"current.crt", "current.key", "next.crt", "next.key"} {
			data, err := os.ReadFile(filepath.Join(dir, name))
			if err != nil {
				t.Fatal(err)
			}
			stored[name] = data
		}
		keys, err := parseKeyring(stored)
		if err != nil {
			t.Fatalf("%s: %v", dir, err)
		}
		if again, err := keys.marshal(); err != nil || !reflect.DeepEqual(again, stored) {
			t.Errorf("%s: written again, it differs: %v", dir, err)
		}
	}
}
