package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(s string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return errors.Join(err, result)
	}
}

// expect checks a file's contents and the number of files in its folder.
func expect(t *testing.T, path, want string, files int) {
	t.Helper()
	got, err := Read(path, len(want))
	must(t, err)
	if entries, _ := os.ReadDir(filepath.Dir(path)); string(got) != want || len(entries) != files {
		t.Errorf("got %q among %v, want %q among %d files", got, entries, want, files)
	}
}

func TestEarlierFileStaysUntilCommit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	must(t, Write(path, put("old", nil)))
	must(t, Check(path))
	if err := Write(path, put(strings.Repeat("x", 1<<17), io.ErrShortWrite)); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v, want the callback's error", err)
	}
	expect(t, path, "old", 1)

	f, err := Create(path)
	must(t, err)
	must(t, put("new", nil)(f))
	expect(t, path, "old", 2)
	must(t, f.Commit())
	f.Abort()
	expect(t, path, "new", 1)
}

func TestLinksModesAndDevices(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix links and modes")
	}
	dir := t.TempDir()
	link, target := filepath.Join(dir, "link"), filepath.Join(dir, "target")
	must(t, os.Symlink("target", link))
	must(t, Write(link, put("one", nil)))
	must(t, os.Chmod(target, 0o600))
	must(t, Write(link, put("two", nil)))
	expect(t, target, "two", 2)
	if info, _ := os.Stat(target); info.Mode() != 0o600 {
		t.Errorf("mode = %v, want 0600", info.Mode())
	}
	must(t, Write(os.DevNull, put("gone", nil)))
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "five")
	must(t, Write(path, put("12345", nil)))
	read := func(path string) error { _, err := Read(path, 4); return err }
	for want, err := range map[string]error{
		"give a file name":      Check(dir),
		"name is empty":         Check(""),
		"folder does not exist": Check(filepath.Join(dir, "no", "out")),
		"name a file inside it": read(dir),
		"check the path":        read(path + "x"),
		"limit of 4 bytes":      read(path),
	} {
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
	if err := read(path + "x"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}
