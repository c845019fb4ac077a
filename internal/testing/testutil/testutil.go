// Package testutil holds what the tests of several packages share.
package testutil

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// EachKernel runs a test on every backend that the processor has.
func EachKernel(t *testing.T, test func(t *testing.T)) {
	defer func(name string) { OK(t, kernel.Use(name)) }(kernel.Active())
	for _, name := range kernel.Backends() {
		OK(t, kernel.Use(name))
		t.Run(name, test)
	}
}

// OK stops the test on an error.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must returns x, and panics on an error.
func Must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

// Refused fails the test unless err is one line that holds all the given words.
func Refused(t testing.TB, err error, words ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("got no error, want one about %q", words)
		return
	}
	for _, w := range words {
		if !strings.Contains(err.Error(), w) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %q, want one line with %q", err, w)
		}
	}
}

// Float is either width of float.
type Float interface{ ~float32 | ~float64 }

// Close fails the test unless got and want agree within an absolute tolerance.
func Close[A, B Float](t testing.TB, got []A, want []B, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d values, want %d", len(got), len(want))
	}
	for i := range got {
		if !(math.Abs(float64(got[i])-float64(want[i])) <= tolerance) {
			t.Errorf("value %d is %v, want %v within %g", i, got[i], want[i], tolerance)
			return
		}
	}
}

// Near is Close for one named number.
func Near(t testing.TB, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %g", name, got, want, tolerance)
	}
}

// Normals returns n seeded draws from N(0, 1).
func Normals(seed uint64, n int) []float32 {
	rng := rand.New(rand.NewPCG(seed, 0))
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	return x
}

// Seed adds the files that match some patterns to a fuzz target's corpus.
func Seed(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		paths := Must(filepath.Glob(pattern))
		if paths == nil {
			f.Fatalf("no file matches %s", pattern)
		}
		for _, path := range paths {
			f.Add(Must(os.ReadFile(path)))
		}
	}
}

// BadInput reports whether there is an error, and fails the test unless that is marked as the user's to cure.
func BadInput(t testing.TB, err error) bool {
	t.Helper()
	if err != nil && !fault.IsInput(err) {
		t.Errorf("%q is not marked as bad input", err)
	}
	return err != nil
}
