package main

import (
	"flag"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/kernel"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/samples"
)

var release = flag.String("release", "", "the absolute path of a release's binary, with which to write testdata/released again")

// releasedRuns holds commands by the name of their samples in testdata/released, which the binary of 84b5139 wrote with AVX-512.
var releasedRuns = map[string]string{
	"push":         "sample --model ring2 -n 10 --sets 2 --seed 1",
	"push-dpp":     "sample --model ring8 --objective dpp --sr soft --weights none --solver heun --steps 12 -n 4 --sets 2 --seed 2",
	"pool":         "sample --model ring8 --pool 16 -n 4 --sets 3 --steps 20 --seed 3",
	"pool-guide":   "sample --model three --pool 16 -n 4 --sets 3 --steps 20 --guide x0+x1 --spread 0.5 --seed 4",
	"pool-classes": "sample --model fashion --pool 8 -n 2 --sets 2 --steps 6 --preview-steps 3 --features classes --seed 5",
	"pool-adams":   "sample --model ring2 --pool 16 -n 4 --sets 3 --steps 20 --solver adams --shift 2 --seed 6",
	"pool-heun":    "sample --model ring2 --pool 16 -n 4 --sets 3 --steps 12 --solver heun --coupling sobol --seed 7",
	"tilt": `train-tilt --model ring2 --event x0>2.4 --solver rk4 --steps 12 --seed 8 --out tilt.safetensors
		sample --tilt tilt.safetensors -n 8 --sets 3 --seed 9`,
}

// runAll runs each line with a binary in a new folder. The last line writes its samples to out.
func runAll(t *testing.T, binary, lines, out string) {
	t.Helper()
	dir, commands := t.TempDir(), strings.Split(lines, "\n")
	for i, line := range commands {
		c := exec.Command(binary, strings.Fields(line)...)
		if c.Dir = dir; i == len(commands)-1 {
			c.Args = append(c.Args, "--out", out)
		}
		if output, err := c.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", line, err, output)
		}
	}
}

// AVX2 and AVX-512 round alike, and there every run must match. Under other kernels rounding breaks the ties
// among a pool's hands another way, so only its weights are compared, and the default push magnifies rounding.
func TestReleasedCommandsGiveTheSameSamples(t *testing.T) {
	t.Parallel()
	alike := strings.HasPrefix(kernel.Active(), "avx")
	for name, lines := range releasedRuns {
		t.Run(name, func(t *testing.T) {
			golden, out := tu.Must(filepath.Abs("testdata/released/"+name+".npz")), filepath.Join(t.TempDir(), "today.npz")
			if *release != "" {
				runAll(t, *release, lines, golden)
			}
			runAll(t, "sriw", lines, out)
			got, want := tu.Must(samples.Read(out)), tu.Must(samples.Read(golden))
			if got.N != want.N || got.Dim != want.Dim {
				t.Fatalf("got sets of %d × %d, want %d × %d", got.N, got.Dim, want.N, want.Dim)
			}
			rounding := 1e-4
			if !alike && name == "push" {
				rounding = 0.05 // The pure Go kernels moved the worst of 60 such sets by 0.017.
			}
			if alike || !strings.HasPrefix(name, "pool") {
				tu.Close(t, got.X, want.X, rounding)
			}
			tu.Close(t, got.LogWeights, want.LogWeights, rounding)
		})
	}
}
