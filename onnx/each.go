package onnx

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// vary makes inputs of the plan from those that differ between conditions, and notes each condition's numbers.
func (l *layout) vary(ctx context.Context, f *onnxfile.File, each [][]flow.Input) error {
	l.numbers = make([][]float32, max(1, len(each)))
	if len(each) == 0 {
		return nil
	}
	var varied []value
	for i, first := range each[0] {
		found := those(l.conditions, named(first.Name))
		if len(found) == 0 {
			return fmt.Errorf("its output does not depend on %q: leave that out of --each", first.Name)
		}
		v, low, high := found[0], first, first
		for k, inputs := range each {
			if len(inputs) != len(each[0]) || inputs[i].Name != v.Name || len(inputs[i].Values) != len(first.Values) {
				return fmt.Errorf("condition %d does not have the inputs and sizes of the first", k)
			}
			for _, x := range inputs[i].Values {
				if !v.Type.IsFloat() && (math.Abs(x) > 1<<24 || float64(v.Type.Wrap(int64(x))) != x) {
					return fmt.Errorf("%s is %v, which under --each cannot hold the %v of condition %d", v.Name, v.Type, x, k)
				}
				l.numbers[k] = append(l.numbers[k], float32(x))
			}
			if slices.Min(inputs[i].Values) < slices.Min(low.Values) {
				low = inputs[i]
			}
			if slices.Max(inputs[i].Values) > slices.Max(high.Values) {
				high = inputs[i]
			}
		}
		if varied = append(varied, v); v.Type.IsFloat() {
			continue
		}
		for _, extreme := range []flow.Input{low, high} {
			if err := l.tryConstant(ctx, f, extreme); err != nil {
				return err
			}
		}
	}
	l.varied = varied
	return nil
}

// tryConstant traces the network with one value of an input, since only a constant index is checked against its table.
func (l *layout) tryConstant(ctx context.Context, f *onnxfile.File, in flow.Input) error {
	one := *l
	one.given = maps.Clone(l.given)
	in.Shape = l.given[in.Name].Shape
	one.given[in.Name] = in
	err := trace.Catch(func() { one.plan(ctx, f, max(l.batch, 1)) })
	if err != nil && l.batch == 0 && trace.Catch(func() { one.plan(ctx, f, 2) }) == nil {
		return nil
	}
	return err
}

// variedInput returns the plan's input for one that differs between conditions.
func (l *layout) variedInput(tr *trace.Trace, v value, batch int) *trace.Tensor {
	shape := l.given[v.Name].Shape
	if l.batched(v) {
		shape = trace.Led(batch, shape)
	} else if batch > 1 {
		trace.Failf("%s has no axis for the batch, so --each cannot vary it; export the network with a batch of 1", spell(v))
	}
	return tr.Input(onnxfile.Float32, shape...)
}
