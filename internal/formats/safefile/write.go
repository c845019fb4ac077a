// Package safefile reads whole files within a size limit, and writes files so
// that a crash or a full disk leaves the earlier contents whole.
package safefile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// File is an output that takes its name only when it is committed.
type File struct {
	*os.File
	path   string // as the user gave it
	target string // what Commit replaces; empty for a device or a pipe
	done   bool
}

// Create opens a temporary file in the folder of path, or of the file that path
// links to. An existing file keeps its mode. Devices and pipes are written
// directly. The caller must call Commit or Abort.
func Create(path string) (*File, error) {
	if path == "" {
		return nil, fault.Input("the output's name is empty; give a file name")
	}
	info, err := os.Stat(path)
	exists := err == nil
	switch {
	case exists && info.IsDir(), os.IsPathSeparator(path[len(path)-1]):
		return nil, fault.Input("cannot write %s: it is a folder; give a file name", path)
	case !exists && !errors.Is(err, fs.ErrNotExist):
		return nil, cannotCreate(path, err)
	case exists:
		// A rename would replace a read-only file; opening it first does not.
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return nil, cannotCreate(path, err)
		}
		if isStream(path, info) {
			return &File{File: f, path: path}, nil
		}
		_ = f.Close()
	}
	target := followLinks(path)
	dir, _ := filepath.Split(target)
	f, err := os.OpenFile(dir+".sriw-"+rand.Text()[:12]+".tmp", os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, cannotCreate(path, err)
	}
	if exists {
		_ = f.Chmod(info.Mode().Perm()) // some file systems have no modes
	}
	unfinished.Store(f.Name(), true)
	return &File{File: f, path: path, target: target}, nil
}

// unfinished holds the names of the temporary files.
var unfinished sync.Map

// RemoveUnfinished removes every temporary file, for a process that is about to exit.
func RemoveUnfinished() {
	for name := range unfinished.Range {
		_ = os.Remove(name.(string))
	}
}

// Write is os.File's, with errors that name the destination.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	return n, f.explain(err)
}

// WriteAt is os.File's, with errors that name the destination.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.File.WriteAt(p, offset)
	return n, f.explain(err)
}

// Commit syncs the file and gives it its name. On failure it aborts.
func (f *File) Commit() error {
	defer f.Abort()
	if f.target == "" {
		return f.explain(f.Close())
	}
	err := f.Sync()
	if err == nil {
		err = f.Close()
	}
	if err == nil {
		err = os.Rename(f.Name(), f.target)
	}
	f.done = f.done || err == nil
	return f.explain(err)
}

// Abort discards the file. After Commit it does nothing, so it can be deferred.
func (f *File) Abort() {
	defer unfinished.Delete(f.Name())
	if f.done {
		return
	}
	f.done = true
	_ = f.Close()
	if f.target != "" {
		_ = os.Remove(f.Name())
	}
}

func (f *File) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w; check the disk's free space, or write elsewhere", f.path, cause(err))
}

// Write replaces path with what write produces, unless write fails. The writer
// is buffered.
func Write(path string, write func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	w := bufio.NewWriterSize(struct{ io.Writer }{f}, 1<<16) // hides the methods that bypass f.Write
	if err := write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return f.Commit()
}

// WriteBytes is Write for contents that are at hand.
func WriteBytes(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Check returns the error that Create would, and leaves nothing behind.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return nil // opening a pipe waits for its reader, and closing it ends the reader's input
	}
	f, err := Create(path)
	if err == nil {
		f.Abort()
	}
	return err
}

// isStream reports whether path is a device, a pipe or an open descriptor,
// which a rename must not replace.
func isStream(path string, info fs.FileInfo) bool {
	return !info.Mode().IsRegular() || path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/")
}

// followLinks returns the file that path links to, which need not exist yet.
func followLinks(path string) string {
	const maxLinks = 255
	for range maxLinks {
		link, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(link) {
			dir, _ := filepath.Split(path)
			link = dir + link // Join would resolve ".." wrongly inside a linked folder
		}
		path = link
	}
	return path
}

func cannotCreate(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Input("cannot write %s: its folder does not exist; create the folder first", path)
	}
	return fault.Input("cannot write %s: %w; choose another path", path, cause(err))
}

// cause strips the operation and the path from an error of package os.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}
