package safefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Read returns the contents of a file or a pipe of at most maxBytes bytes, which is
// one of the limits that package memory lowers. The error for a missing file matches fs.ErrNotExist.
func Read(path string, maxBytes int) ([]byte, error) { return read(path, maxBytes, memory.Exceeded) }

// ReadFixed is Read for a limit that no cap on memory changes.
func ReadFixed(path string, maxBytes int) ([]byte, error) { return read(path, maxBytes, fault.Input) }

func read(path string, maxBytes int, refuse func(string, ...any) error) ([]byte, error) {
	unreadable := func(err error) error {
		return fault.Input("cannot read %s: %w; check the path and its permissions", path, cause(err))
	}
	tooBig := refuse("%s is larger than the limit of %s; use a smaller file", path, formatSize(maxBytes))
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(err)
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, unreadable(err)
	case info.IsDir():
		return nil, fault.Input("cannot read %s: it is a folder; name a file inside it", path)
	case info.Size() > int64(maxBytes):
		return nil, tooBig
	}
	// A pipe has no size, so it is read in pieces, which are joined only if they fit.
	var pieces [][]byte
	for size, total := info.Size()+1, 0; ; size = 1 << 20 {
		piece := make([]byte, size)
		n, err := io.ReadFull(f, piece)
		if pieces, total = append(pieces, piece[:n]), total+n; total > maxBytes {
			return nil, tooBig
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			break
		} else if err != nil {
			return nil, unreadable(err)
		}
	}
	if len(pieces) == 1 {
		return pieces[0], nil
	}
	return bytes.Join(pieces, nil), nil
}

func formatSize(n int) string {
	if n >= 1<<20 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

// Among reports whether path is a regular file that is also one of the others, by any name.
func Among(path string, others []string) bool {
	file, err := os.Stat(path)
	if err != nil || !file.Mode().IsRegular() {
		return false
	}
	return slices.ContainsFunc(others, func(name string) bool {
		other, err := os.Stat(name)
		return err == nil && os.SameFile(file, other)
	})
}

// Exists reports whether there is anything at a path.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
