package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// halvings is how often the limits were halved to fit a cap on memory.
var halvings int

// fitMemory adapts the limits to any cap on the process, because Go cannot
// recover from an allocation that fails.
func fitMemory() {
	restartIfCapped()
	halvings = limit.Fit(heapRoom())
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(1 << 30 >> halvings) // Not a cap: near it, garbage is collected sooner.
	}
}

// explainLimit adds the cure to an error about a limit that may have been lowered.
func explainLimit(err error) error {
	if halvings == 0 || !strings.Contains(err.Error(), "the limit of") {
		return err
	}
	return fmt.Errorf("%w (ulimit caps this process's memory, so the limits on memory are 1/%d of the usual)", err, 1<<halvings)
}
