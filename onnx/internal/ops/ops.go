// Package ops states ONNX's ops in the terms of package trace, and runs a file's graph through them.
// The definitions are those of the ONNX standard's Operators.md.
package ops

import (
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// The range of the standard's versions whose ops are stated here.
const (
	OldestOpset = 13
	NewestOpset = 28
)

type (
	tensor = trace.Tensor
	node   = graph.Node
)

// op is one of the standard's ops.
type op struct {
	lower func(c *call) *tensor
	// attributes lists those that lower reads or may ignore, with spaces between. NAME=A|B allows only some values.
	attributes string
	// outputs is the most that a node may ask for, if lower returns them as a sequence.
	outputs int
	// copies is set if the result holds only the first input's values.
	copies bool
}

const anyNumber = 1 << 30

// table holds every op. Each file of this package adds its own.
var table = map[string]op{}

func register(ops map[string]op) { maps.Copy(table, ops) }

// Names lists the ops.
func Names() []string { return slices.Sorted(maps.Keys(table)) }

var failf = trace.Failf
