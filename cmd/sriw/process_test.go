package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// sriw returns the command, which TestMain has put on the path, in a folder.
func sriw(dir string, args ...string) *exec.Cmd {
	c := exec.Command("sriw", args...)
	c.Dir = dir
	return c
}

func TestSignalsLeaveTheEarlierFileWhole(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no way to send Ctrl-C to one process")
	}
	for signal, status := range map[os.Signal]int{os.Interrupt: 130, os.Kill: -1} {
		dir := t.TempDir()
		path := filepath.Join(dir, "samples.npz")
		tu.OK(t, os.WriteFile(path, []byte("earlier"), 0o644))
		c := sriw(dir, "sample", "--sets", "10000000", "--threads", "1", "--out", path)
		tu.OK(t, c.Start())
		writing := func() bool {
			for _, entry := range tu.Must(os.ReadDir(dir)) {
				if info, err := entry.Info(); err == nil && info.Size() > 100 {
					return true
				}
			}
			return false
		}
		for tries := 0; !writing() && tries < 6000; tries++ {
			time.Sleep(10 * time.Millisecond)
		}
		tu.OK(t, c.Process.Signal(signal))
		if _ = c.Wait(); c.ProcessState.ExitCode() != status || string(tu.Must(os.ReadFile(path))) != "earlier" {
			t.Errorf("%v: the status is %d, or the file changed", signal, c.ProcessState.ExitCode())
		}
		if signal == os.Interrupt && len(tu.Must(os.ReadDir(dir))) != 1 {
			t.Error("Ctrl-C left a temporary file")
		}
	}
}
