package ops

import (
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// call is a node with its arguments.
type call struct {
	*scope
	inputs     []*tensor // nil where one is left out
	attributes map[string]*onnxfile.Attribute
	outputs    int
}

// optional returns an input, or nil.
func (c *call) optional(i int) *tensor {
	if i >= len(c.inputs) || c.inputs[i] == nil {
		return nil
	}
	if c.inputs[i].Items != nil {
		failf("input %d is a sequence, not a tensor", i)
	}
	return c.inputs[i]
}

func (c *call) in(i int) *tensor {
	x := c.optional(i)
	if x == nil {
		failf("input %d is missing", i)
	}
	return x
}

func (c *call) all() (inputs []*tensor) {
	for i := range max(len(c.inputs), 1) {
		inputs = append(inputs, c.in(i))
	}
	return inputs
}

// known returns an input that decides a shape or a choice, and so must be a constant.
func (c *call) known(i int) *tensor {
	if !c.in(i).Constant() {
		failf("input %d depends on the state or the time, and sriw needs it to be fixed; %s", i, otherRoutes)
	}
	return c.in(i)
}

// list returns the integers of a known input, or nil if it is left out.
func (c *call) list(i int) []int {
	if c.optional(i) == nil {
		return nil
	}
	return narrow(c.known(i).Cast(onnxfile.Int64).Ints)
}

// number returns the one value of a known input, or the usual one if it is left out.
func (c *call) number(i int, usual float64) float64 {
	if c.optional(i) == nil {
		return usual
	}
	return c.known(i).Reshape().At(0)
}

// narrow keeps integers far from overflow. The ones that it changes stand for "to the end".
func narrow(wide []int64) []int {
	const far = 1 << 40
	list := make([]int, len(wide))
	for i, x := range wide {
		list[i] = int(min(max(x, -far), far))
	}
	return list
}

func (c *call) ints(name string, usual ...int) []int {
	if a := c.attributes[name]; a != nil && a.Ints != nil {
		return narrow(a.Ints)
	}
	return usual
}

func (c *call) int(name string, usual int) int { return c.ints(name, usual)[0] }

func (c *call) flag(name string) bool { return c.int(name, 0) != 0 }

func (c *call) float(name string, usual float64) float64 {
	if a := c.attributes[name]; a != nil {
		return float64(a.Floats[0])
	}
	return usual
}

func (c *call) text(name, usual string) string {
	if a := c.attributes[name]; a != nil {
		return a.Text
	}
	return usual
}

// integers returns a constant of int64.
func (c *call) integers(values []int, shape ...int) *tensor {
	out := c.Zeros(onnxfile.Int64, shape...)
	for i, x := range values {
		out.Ints[i] = int64(x)
	}
	return out
}

// positions returns 0, 1, … along an axis of x, in a shape that broadcasts with x.
func (c *call) positions(x *tensor, axis int) *tensor {
	length := x.Dim(axis)
	return along(c.integers(trace.Count(0, length), length), x, axis)
}

// along shapes a vector so that it broadcasts along an axis of x.
func along(vector, x *tensor, axis int) *tensor {
	shape := []int{x.Dim(axis)}
	for range x.Rank() - x.Axis(axis) - 1 {
		shape = append(shape, 1)
	}
	return vector.Reshape(shape...)
}
