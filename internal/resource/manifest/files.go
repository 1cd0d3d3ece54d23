package manifest

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// maxFileBytes is far above a fleet of the greatest size, exported with status.
const maxFileBytes = 128 << 20

// Load reads what `kubectl apply -f` reads: files, directories (their .yaml,
// .yml and .json files, without descending) and "-" for stdin. Objects come back
// defaulted, and in the namespace "default" if they name none.
//
// Notices tell of what was skipped or is doubtful. They are set on failure too,
// as they may explain it. The error is of type Problems.
func Load(paths []string, stdin io.Reader) (objects Objects, notices []string, err error) {
	var c collector
	for _, path := range paths {
		if path == "-" {
			c.read("standard input", stdin)
		} else {
			c.readPath(path)
		}
	}
	objects, err = c.result()
	return objects, c.notices, err
}

func (c *collector) readPath(path string) {
	if strings.HasPrefix(path, "http://") || strings.HasPrefix(path, "https://") {
		c.refuse(path, errors.New("URLs are not read; download the file, or pipe it in with -f -"))
		return
	}
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		c.readFile(path)
		return
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		c.refuse(path, err)
		return
	}
	entries = slices.DeleteFunc(entries, func(entry fs.DirEntry) bool {
		return entry.IsDir() || !slices.Contains([]string{".yaml", ".yml", ".json"}, filepath.Ext(entry.Name()))
	})
	if len(entries) == 0 {
		c.refuse(path, errors.New("the directory has no .yaml, .yml or .json file; name a file, or the directory that holds them"))
	}
	for _, entry := range entries {
		c.readFile(filepath.Join(path, entry.Name()))
	}
}

func (c *collector) readFile(path string) {
	file, err := os.Open(path)
	if err != nil {
		// The PathError would repeat the path.
		c.refuse(path, errors.Unwrap(err))
		return
	}
	defer file.Close()
	c.read(path, file)
}

func (c *collector) read(name string, r io.Reader) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err == nil && len(data) > maxFileBytes {
		err = fmt.Errorf("is larger than %d MiB; split it into several files", maxFileBytes>>20)
	}
	if err != nil {
		c.refuse(name, err)
		return
	}
	c.addFile(name, data)
}
