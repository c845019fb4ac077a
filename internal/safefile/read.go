package safefile

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/sriw-flow/sriw/internal/fault"
)

// Read returns the contents of a file or a pipe of at most maxBytes bytes.
// The error for a missing file matches fs.ErrNotExist.
func Read(path string, maxBytes int64) ([]byte, error) {
	unreadable := func(err error) error {
		return fault.Input("cannot read %s: %w; check the path and its permissions", path, cause(err))
	}
	tooBig := fault.Input("%s is larger than the limit of %s; use a smaller file", path, formatSize(maxBytes))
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
	case info.Size() > maxBytes:
		return nil, tooBig
	}
	buf := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buf.ReadFrom(io.LimitReader(f, maxBytes)); err != nil {
		return nil, unreadable(err)
	}
	if int64(buf.Len()) == maxBytes { // a pipe has no size, so look for more
		if n, _ := f.Read(make([]byte, 1)); n > 0 {
			return nil, tooBig
		}
	}
	return buf.Bytes(), nil
}

func formatSize(n int64) string {
	if n >= 1<<20 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}
