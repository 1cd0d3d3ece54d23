// Command image packs static programs into a non-root image with no base, and
// writes it as a tarball that containerd, k3s and Docker import. It needs no
// container engine, and the same programs always give the same image.
//
//	image -name NAME:TAG -arch ARCH -o FILE PROGRAM...
//
// The programs land in the root folder, and the first is the entry point.
package main

import (
	"archive/tar"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

// user is numeric, so that the kubelet can verify runAsNonRoot.
const user = "65532:65532"

func main() {
	reference := flag.String("name", "", "the image's NAME:TAG")
	arch := flag.String("arch", runtime.GOARCH, "the GOARCH of the programs; arm means ARMv7")
	output := flag.String("o", "", "the tarball to write")
	flag.Parse()
	if err := write(*output, *reference, *arch, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func write(output, reference, arch string, programs []string) error {
	if output == "" || len(programs) == 0 {
		return errors.New("usage: image -name NAME:TAG -arch ARCH -o FILE PROGRAM [PROGRAM]")
	}
	tag, err := name.NewTag(reference)
	if err != nil {
		return fmt.Errorf("-name: %w", err)
	}
	config := &v1.ConfigFile{
		OS:           "linux",
		Architecture: arch,
		RootFS:       v1.RootFS{Type: "layers"},
		Config:       v1.Config{User: user, Entrypoint: []string{"/" + filepath.Base(programs[0])}},
	}
	if arch == "arm" {
		config.Variant = "v7"
	}
	image, err := mutate.ConfigFile(empty.Image, config)
	if err != nil {
		return err
	}
	layer, err := pack(programs)
	if err != nil {
		return err
	}
	if image, err = mutate.AppendLayers(image, layer); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(output), 0o755); err != nil {
		return err
	}
	return tarball.WriteToFile(output, tag, image)
}

// pack makes one layer of the programs, without their owners or dates.
func pack(programs []string) (v1.Layer, error) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, program := range programs {
		content, err := os.ReadFile(program)
		if err != nil {
			return nil, err
		}
		if err := w.WriteHeader(&tar.Header{Name: filepath.Base(program), Mode: 0o555, Size: int64(len(content))}); err != nil {
			return nil, err
		}
		if _, err := w.Write(content); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(archive.Bytes())), nil
	}, tarball.WithCompressedCaching)
}
