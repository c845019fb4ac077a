package main

import (
	"archive/zip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestACapOnMemoryLowersTheLimits(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := tu.Must(os.Create(filepath.Join(dir, "zeros.npz")))
	archive := zip.NewWriter(file)
	member := tu.Must(archive.Create("samples.npy"))
	tu.Must(member.Write(npy.Header("<f4", []int{250, 1024, 256})))
	set := make([]byte, 1<<20)
	for range 250 {
		tu.Must(member.Write(set))
	}
	tu.OK(t, archive.Close())
	tu.OK(t, file.Close())
	capped := func(args string) (string, int) {
		c := exec.Command("sh", "-c", "ulimit -v 2097152 && exec sriw "+args)
		c.Dir = dir
		out, _ := c.CombinedOutput()
		return string(out), c.ProcessState.ExitCode()
	}
	if out, status := capped("inspect zeros.npz"); status != 2 || strings.Count(out, "\n") != 1 || !strings.Contains(out, "ulimit") {
		t.Errorf("a file that does not fit gave status %d and %.300s", status, out)
	}
	if out, status := capped("sample --n 2000"); status != 2 || !strings.Contains(out, "1024") || strings.Contains(out, "ulimit") {
		t.Errorf("a limit that no cap lowers gave status %d and %.300s", status, out)
	}
	if out, _ := capped("sample --out -"); out != string(tu.Must(sriw(dir, "sample", "--out", "-").CombinedOutput())) {
		t.Errorf("the cap changed the main job's output to %.300s", out)
	}
}
