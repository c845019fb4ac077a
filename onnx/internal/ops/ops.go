// Package ops states ONNX's ops in the terms of package trace, and runs a file's graph through them.
// The definitions are those of the ONNX standard's Operators.md.
//
// Where ONNX Runtime 1.32 departs from the standard, these ops follow the standard:
//   - Resize with align_corners aligns the unrounded size, unless PyTorch produced the file, since PyTorch rounds it.
//   - Nearest Resize discounts the rounding of its scale to float32. At a scale of 0.6, pixel 9 comes from pixel 15, not 14.
//   - With auto_pad and a kernel shorter than its stride, ConvTranspose gives the input's length
//     times the stride, and a pool never pads by less than nothing.
//   - Attention with is_causal, a cache, one query and several new keys hides the later keys.
//   - Attention broadcasts a mask of one column at opset 23, and pads it with −∞ from opset 24.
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
