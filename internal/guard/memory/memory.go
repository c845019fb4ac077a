// Package memory lowers the limits on memory to fit a cap on the process,
// because Go cannot recover from an allocation that fails. An error about one
// of those limits comes from Range or Exceeded, so that Explain can tell it from others.
package memory

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// halvings is how often the limits were halved.
var halvings int

// Fit adapts the limits to any cap on the process, which it may start again. Call it once, first in main.
func Fit() {
	restartIfCapped()
	room := heapRoom()
	halvings = lower(room)
	fitNetworks(room)
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(1 << 30 >> halvings) // Not a cap: near it, garbage is collected sooner.
	}
}

// lower halves the limits until a job at them fits in a heap of room bytes, at most four times, and says how often.
func lower(room int64) (count int) {
	const fullHeap = 1408 << 20 // what a job at the full limits can take, gaps included
	limits := []*int{
		&limit.FileBytes, &limit.FileNumbers, &limit.Pixels, &limit.TableRows,
		&limit.HeldValues, &limit.EstimateSamples, &limit.ProgramValues, &limit.Parameters,
	}
	for ; count < 4 && fullHeap>>count > room; count++ {
		for _, l := range limits {
			*l /= 2
		}
	}
	limit.IDXValues = min(limit.IDXValues, limit.FileNumbers*3/2) // They come as bytes and stay in single precision.
	return count
}

// limitError is about a limit that Fit can lower.
type limitError struct{ error }

func (e limitError) Unwrap() error { return e.error }

// Exceeded is fault.Input for input that is past a limit on memory.
func Exceeded(format string, args ...any) error {
	return limitError{fault.Input(format, args...)}
}

// Range is limit.Range where high follows from a limit on memory.
func Range[T int | float64](name string, value, low, high T) error {
	err := limit.Range(name, value, low, high)
	if value > high {
		return limitError{err}
	}
	return err
}

// Explain adds the cause to an error about a limit that Fit lowered, and returns any other as it is.
func Explain(err error) error {
	if halvings == 0 || !errors.As(err, new(limitError)) {
		return err
	}
	return fmt.Errorf("%w (ulimit caps this process's memory, so the limits on memory are 1/%d of the usual)", err, 1<<halvings)
}
