package onnx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/onnx/internal/ops"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

var errMixed = errors.New("a row's result depends on the other rows or on its place among them: " +
	"call model.eval() before the export, and put the batch on the first axis of every input")

// choosePlan imports the network at its own batch. If that is free it takes 1, which wastes no work, and tries 2 as well:
// a network whose rows mix shows it only there, and one that squeezes every axis of length 1 runs only there.
func choosePlan(ctx context.Context, f *onnxfile.File, l *layout) (*blocks, error) {
	if l.batch > 0 {
		field, _, err := tryPlan(ctx, f, l, l.batch)
		return field, err
	}
	_, paired, errPaired := tryPlan(ctx, f, l, 2)
	if errors.Is(errPaired, errMixed) {
		return nil, errPaired
	}
	field, alone, err := tryPlan(ctx, f, l, 1)
	switch {
	case err == nil && errPaired == nil && !agree(alone, paired):
		return nil, errMixed
	case err != nil && errPaired == nil:
		field, _, err = tryPlan(ctx, f, l, 2)
	case errors.As(err, new(trace.Misfit)):
		err = fmt.Errorf("%w; check any --shape, and if the export fixed the size of the batch, export it with a batch of 1", err)
	}
	return field, err
}

// tryPlan imports the network at one batch, and returns its value at a probe.
func tryPlan(ctx context.Context, f *onnxfile.File, l *layout, batch int) (*blocks, []float32, error) {
	var plan *trace.Plan
	if err := trace.Catch(func() { plan = l.plan(ctx, f, batch) }); err != nil {
		return nil, nil, err
	}
	if plan.Work > limit.ONNXWork {
		return nil, nil, fmt.Errorf("one evaluation takes more than the limit of %.3g multiplications; serve the model", limit.ONNXWork)
	}
	b := l.blocks(plan, batch)

	// The probe is the first row. It comes again in the last place of a second block, among other rows.
	rows := batch * min(batch, 2)
	x, v := make([]float32, rows*l.dim), make([]float32, rows*b.out)
	random.Normals(rand.New(rand.NewPCG(1, 2)), x[:l.dim])
	random.Normals(rand.New(rand.NewPCG(3, 4)), x[l.dim:])
	copy(x[len(x)-l.dim:], x[:l.dim])
	if err := b.narrow().Velocity(ctx, v, x, slices.Repeat([]float32{0.5}, rows)); err != nil {
		return nil, nil, err
	}
	if !agree(v[:b.out], v[len(v)-b.out:]) {
		return nil, nil, errMixed
	}
	return b, v[:b.out], nil
}

// agree allows for the rounding of sums that are taken in another order.
func agree(a, b []float32) bool {
	var size, gap float64
	for i := range a {
		size, gap = max(size, math.Abs(float64(a[i]))), max(gap, math.Abs(float64(a[i]-b[i])))
	}
	return !(gap > 1e-3*size+1e-6)
}

// plan traces the network. Its inputs are a batch of states, their one time, and the conditions that vary.
func (l *layout) plan(ctx context.Context, f *onnxfile.File, batch int) *trace.Plan {
	tr := trace.New(int(f.Weights))
	shape := trace.Led(batch, l.row)
	if l.unbatched {
		shape = l.row
	}
	x, t := tr.Input(onnxfile.Float32, shape...), tr.Input(onnxfile.Float32)
	inputs := map[string]*trace.Tensor{l.state.Name: x}
	switch l.joined {
	case "first":
		inputs[l.state.Name] = trace.Concat(1, t.Broadcast(x.With(1, 1)...), x)
	case "last":
		inputs[l.state.Name] = trace.Concat(1, x, t.Broadcast(x.With(1, 1)...))
	}
	if l.timed() {
		inputs[l.time.Name] = l.timeInput(t, batch)
	}
	for _, v := range l.conditions {
		inputs[v.Name] = l.condition(tr, v, batch)
	}
	open := []*trace.Tensor{x, t}
	for _, v := range l.varied {
		in := l.variedInput(tr, v, batch)
		open, inputs[v.Name] = append(open, in), in.Cast(v.Type)
	}
	out, err := ops.Run(ctx, tr, f, inputs, l.output.Name)
	if err != nil {
		trace.Failf("%w", err)
	}
	v := out[0]
	if v == nil || !v.Type.IsFloat() {
		trace.Failf("its output %q is no tensor of floats; %s", l.output.Name, namesCure)
	}
	if l.generator {
		l.shapeSample(v, shape, batch)
	} else if v.Size() != x.Size() || len(long(v.Shape)) == len(long(shape)) && !slices.Equal(long(v.Shape), long(shape)) {
		trace.Failf("its output has the shape %v where the state has %v; export a network that returns the velocity alone",
			v.Shape, shape)
	}
	return trace.NewPlan(v, open...)
}

func (l *layout) timeInput(t *trace.Tensor, batch int) *trace.Tensor {
	var shape []int
	if l.batched(l.time) {
		shape = []int{batch}
	}
	for _, axis := range l.rowAxes(l.time) {
		shape = append(shape, cmp.Or(axis.Length, l.lengths[axis.Name], 1))
	}
	if !l.time.Type.IsFloat() { // 1000·0.29 falls just short of 290 in float32, and must not become 289.
		t = t.Map("Nudge", nil, func(n *graph.Node) *graph.Node { return n.Affine(1+1e-6, 1e-4) })
	}
	return t.Cast(l.time.Type).Broadcast(shape...)
}

func (l *layout) condition(tr *trace.Trace, v value, batch int) *trace.Tensor {
	in := l.given[v.Name]
	x := tr.Zeros(v.Type, in.Shape...)
	for i, number := range in.Values {
		x.Set(i, number)
	}
	if l.batched(v) {
		x = x.Broadcast(trace.Led(batch, in.Shape)...)
	}
	x.Given = v.Name
	return x
}
