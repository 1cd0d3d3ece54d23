package compat

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// observeStored names the fixtures of the stored formats and of the frames by
// their content, wherever they lie. Their own packages' tests open them; this
// keeps anyone from mending such a test by editing or dropping its fixture.
func observeStored(s tree) facts {
	seen := facts{}
	check(fs.WalkDir(os.DirFS(string(s)), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		_, name, _ := strings.Cut(path, "/testdata/")
		if entry.Type().IsRegular() && (strings.HasPrefix(name, "stored/") || strings.HasSuffix(name, ".hex")) {
			seen.add(fmt.Sprintf("%s with the digest %.8x", name, sha256.Sum256([]byte(read(s.path(path))))))
		}
		return nil
	}))
	return seen
}
