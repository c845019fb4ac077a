package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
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

func writeTable(t *testing.T, dir string) {
	table := "height,mass\n"
	for i, z := range tu.Normals(1, 200) {
		table += fmt.Sprintf("%.1f,%.1f\n", 170+9*z, 70+8*z+float32(i%7))
	}
	tu.OK(t, os.WriteFile(filepath.Join(dir, "table.csv"), []byte(table), 0o644))
}

func TestTheCommandsInTheREADME(t *testing.T) {
	t.Parallel()
	dir, count := t.TempDir(), 0
	writeTable(t, dir)
	shorter := map[string][]string{"train-flow": {"--epochs", "300"}, "train-residual": {"--sets", "100", "--epochs", "30"}}
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(tu.Must(os.ReadFile("../../README.md"))), -1) {
		for line := range strings.Lines(block[1]) {
			line, _, _ = strings.Cut(strings.Replace(line, "go run ./cmd/sriw", "sriw", 1), "#")
			if strings.TrimSpace(line) == "go test ./..." {
				continue
			}
			args := regexp.MustCompile(`'[^']*'|\S+`).FindAllString(line, -1)
			for i := range args {
				args[i] = strings.Trim(args[i], "'")
			}
			args = append(args, shorter[args[1]]...)
			if out, err := sriw(dir, args[1:]...).CombinedOutput(); err != nil || args[0] != "sriw" {
				t.Fatalf("%s: %v\n%s", line, err, out)
			}
			count++
		}
	}
	if count < 5 {
		t.Errorf("found only %d commands", count)
	}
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
