package model

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// hostedValues bounds the numbers in a call that no batch limit bounds.
const hostedValues = 1 << 22

// openHosted opens the model of the Python program that started this process.
func openHosted(ctx context.Context, name string, o Options) (*Model, error) {
	link, err := host.ForModel(name)
	if err != nil {
		return nil, err
	}
	if link.Model.Generator != nil {
		return openHostedGenerator(ctx, link, o)
	}
	f, err := newHosted(link, o)
	if err != nil {
		return nil, err
	}
	f.fingerprint = fmt.Sprint(link.Model.Fingerprint, o.Shape)
	if link.Model.Opaque {
		behaviour, err := f.under(o.Condition).probe(ctx)
		if err != nil {
			return nil, err
		}
		f.fingerprint += behaviour
	}
	if f.reversible, err = f.under(o.Condition).tryPullback(ctx); err != nil {
		return nil, err
	}
	m, err := outside(f, o, flow.Conventions{}, nil)
	if err != nil {
		return nil, err
	}
	m.outsider.guided = link.Model.Guided
	if len(link.Model.Defaults) > 0 {
		stated, err := m.Defaults().With(link.Model.Defaults)
		if err != nil {
			return nil, fmt.Errorf("in the defaults of %s: %w", name, err)
		}
		m.outsider.defaults = &stated
	}
	return m, nil
}

// hosted is the family, and under a condition the field, of a model in the host.
type hosted struct {
	link        *host.Link
	query       host.Query
	dim, rows   int     // of a state, and the most in a call
	lastTime    float32 // the greatest time that the model was trained on
	fingerprint string
	reversible  bool                    // The host has found that gradients pass through the model.
	clock       func(t float64) float64 // nil unless a table gives the model's times
}

func newHosted(link *host.Link, o Options) (f hosted, err error) {
	name, server := link.Model.Name, o.Server
	server.BatchLimit = 0
	if flag := firstGiven(&server, &Conventions{TensorNames: o.TensorNames}); flag != "" {
		return f, fault.Input("--%s does not apply to %s, which is neither on a server nor in a file: leave it out", flag, name)
	}
	if o.Given != nil {
		return f, fault.Input("a file of another model supplies the condition %.80q, which %s cannot take from it", o.Given[0], name)
	}
	if err := o.over(flow.Conventions{}).Check(); err != nil {
		return f, err
	}
	if o.Shape == nil {
		return f, fault.Input("%s needs the shape of one state, as in --shape 2 or --shape 3,32,32", name)
	}
	size := 1.0
	for _, length := range o.Shape {
		size *= float64(length)
	}
	if err := limit.Range("the size of a state", size, 1, float64(limit.SetValues)); err != nil {
		return f, err
	}
	f = hosted{link: link, query: host.Query{Shape: o.Shape}, dim: int(size), lastTime: float32(cmp.Or(o.TimeScale, 1))}
	if c := o.over(flow.Conventions{}); c.Path.Tabled() {
		f.lastTime, f.clock = math.MaxFloat32, c.NetworkTime
	}
	f.rows = cmp.Or(o.BatchLimit, max(1, hostedValues/f.dim))
	return f, nil
}

func (f hosted) under(condition string) hosted {
	f.query.Condition = condition
	return f
}

// Given returns the flow for a prompt. Guidance takes two calls for each evaluation, the second without the condition.
func (f hosted) Given(p flow.Prompt) (flow.Model, error) {
	m := flow.Model{Name: f.link.Model.Name, Fingerprint: images.Fingerprint(f.fingerprint), Field: f.under(p.Condition)}
	m.Conditions = f.link.Model.Conditions
	if p.Image != nil || p.Mask != nil {
		return m, fault.Input("%s cannot take --image or --mask: pass them to it in --given", m.Name)
	}
	if p.Guided() && f.link.Model.Guided {
		return m, fault.Input("%s applies its own guidance: leave out --guidance", m.Name)
	}
	if err := m.Prompted(p); err != nil {
		return m, err
	}
	if len(f.query.Shape) > 1 {
		m.Shape = f.query.Shape
	}
	if f.link.Model.Decodes {
		m.Decode = f.decode
	}
	if p.Guided() {
		m.Field = flow.Guide(m.Field, f, p.Guidance)
	}
	return m, nil
}

func (f hosted) Dim() int { return f.dim }

func (f hosted) Velocity(ctx context.Context, dst, x, t []float32) error {
	return f.inCalls(ctx, len(t), func(query host.Query, from, to int) error {
		query.Trial = slices.Max(t[from:to]) >= f.lastTime // A check may try a time that the run never reaches.
		return f.link.Velocity(ctx, query, dst[from*f.dim:to*f.dim], x[from*f.dim:to*f.dim], t[from:to])
	})
}

// inCalls passes call as many of some rows at a time as the model takes, with their conditions.
func (f hosted) inCalls(ctx context.Context, rows int, call func(query host.Query, from, to int) error) error {
	for from := 0; from < rows; from += f.rows {
		to, query := min(from+f.rows, rows), f.query
		if conditions := flow.ConditionsOf(ctx); conditions != nil {
			query.Conditions = conditions[from:to]
		}
		if err := call(query, from, to); err != nil {
			return err
		}
	}
	return nil
}

func (f hosted) decode(ctx context.Context, x []float32) (all []image.Image, err error) {
	for states := range slices.Chunk(x, f.rows*f.dim) {
		decoded, err := f.link.Decode(ctx, len(states)/f.dim, f.query.Shape, states)
		if err != nil {
			return nil, err
		}
		all = append(all, decoded...)
	}
	return all, nil
}

// probeRows, like the probe's states and times, is part of every saved fingerprint, so it cannot depend on the run.
const probeRows = 8

// probe describes a function by its output at eight fixed states and times: the length of each, and its part along a
// fixed direction. Both are rounded to 0.5% of the length, so that another machine's rounding seldom changes them.
func (f hosted) probe(ctx context.Context) (string, error) {
	const rows, steps = probeRows, 200
	rng := rand.New(rand.NewPCG(3, 4))
	x, t, v := make([]float32, rows*f.dim), make([]float32, rows), make([]float32, rows*f.dim)
	for i := range x {
		x[i] = float32((4*rng.Float64() - 2) * float64(1+i/f.dim%2))
	}
	for i := range t {
		t[i] = f.lastTime * (float32(i) + 0.5) / rows
		if f.clock != nil {
			t[i] = float32(f.clock((float64(i) + 0.5) / rows))
		}
	}
	if err := f.Velocity(ctx, v, x, t); err != nil {
		return "", err
	}
	var marks []float64
	for row := range slices.Chunk(v, f.dim) {
		var squares, along float64
		for _, value := range row {
			squares += float64(value) * float64(value)
			along += float64(value) * (4*rng.Float64() - 2)
		}
		length := max(math.Sqrt(squares), 1e-20)
		marks = append(marks, math.Floor(steps*math.Log(length)+0.5), math.Floor(steps*along/length+0.5))
	}
	return fmt.Sprint(marks), nil
}
