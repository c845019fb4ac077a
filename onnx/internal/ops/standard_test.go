package ops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

// shaping lists the float inputs that decide a shape or a choice, and so stay constant.
var shaping = map[string][]int{"Resize": {1, 2}, "Range": {0, 1, 2}, "OneHot": {1}, "Dropout": {1}}

// TestStandardCases runs the node cases of the onnx package. Each runs with its inputs as constants, and again with
// its floats as inputs of the graph, whose gradients are then checked. A case that does not apply is counted under its reason.
func TestStandardCases(t *testing.T) {
	folder := os.Getenv("SRIW_ONNX_CASES")
	if folder == "" {
		t.Skip("SRIW_ONNX_CASES names no folder from testdata/cases.py")
	}
	tally, covered := map[string]int{}, map[string]bool{}
	for _, path := range testutil.Must(filepath.Glob(filepath.Join(folder, "standard", "*.onnx"))) {
		f := testutil.Must(onnxfile.Open(path))
		survey, err := Check(f, names(f.Graph.Outputs)...)
		c := standardCase{file: f}
		if reason := c.excuse(survey, err); reason != "" {
			tally["left out: "+reason]++
		} else if t.Run(strings.TrimSuffix(filepath.Base(path), ".onnx"), c.run) {
			tally["passed"]++
			tally["gradients checked"] += c.gradients
			for op := range survey.Ops {
				covered[op] = true
			}
		}
		f.Close()
	}
	for _, key := range slices.Sorted(maps.Keys(tally)) {
		t.Logf("%5d %s", tally[key], key)
	}
	for _, op := range Names() {
		if !covered[op] && !strings.Contains(op, "Sequence") { // TestSequencesFunctionsAndBranches, of package onnx, has those.
			t.Errorf("no case of %s passed", op)
		}
	}
}

type standardCase struct {
	file      *onnxfile.File
	gradients int
	// slack is added to the absolute tolerance.
	slack float64
}

// excuse returns why a case does not apply, or "".
func (c *standardCase) excuse(s *Survey, refusal error) string {
	g := c.file.Graph
	for op := range s.Ops {
		if _, ok := table[op]; !ok {
			return "an op that is not claimed"
		}
	}
	for _, v := range slices.Concat(g.Inputs, g.Outputs) {
		if !v.Type.Known() {
			return "an input or output that is " + v.Type.String()
		}
	}
	if refusal != nil { // These are stated in docs/reference/onnx.md.
		return "refused, as " + strings.Split(refusal.Error(), ": ")[0]
	}
	if s.Ops["Dropout"] > 0 {
		if _, _, _, err := c.trace(false); err != nil && strings.Contains(err.Error(), "training mode") {
			return "refused, as its dropout is in training mode"
		}
	}
	return ""
}

func (c *standardCase) stored(tr *trace.Trace, name string) *tensor {
	all := c.file.Graph.Initializers
	return tr.Read(all[slices.IndexFunc(all, func(t *onnxfile.Tensor) bool { return t.Name == name })])
}

func (c *standardCase) trace(vary bool) (outputs, inputs []*tensor, data [][]float32, err error) {
	tr, g, bound := trace.New(0), c.file.Graph, map[string]*tensor{}
	fixed := map[string]bool{}
	for _, n := range slices.Backward(g.Nodes) {
		for i, name := range n.Inputs {
			derived := n.Op != "Shape" && fixed[n.Outputs[0]]
			fixed[name] = fixed[name] || derived || slices.Contains(shaping[n.Op], i)
		}
	}
	for _, v := range g.Inputs {
		if x := c.stored(tr, v.Name); vary && x.Type.IsFloat() && x.Size() > 0 && !fixed[v.Name] {
			bound[v.Name] = tr.Input(x.Type, x.Shape...)
			inputs, data = append(inputs, bound[v.Name]), append(data, x.Floats)
		}
	}
	outputs, err = Run(context.Background(), tr, c.file, bound, names(g.Outputs)...)
	return outputs, inputs, data, err
}

func (c *standardCase) run(t *testing.T) {
	for _, vary := range []bool{false, true} {
		outputs, inputs, data, err := c.trace(vary)
		testutil.OK(t, err)
		for i, got := range outputs {
			want := c.stored(trace.New(0), fmt.Sprint("expected ", i))
			if !slices.Equal(got.Shape, want.Shape) || got.Type != want.Type {
				t.Fatalf("output %d is %v %v, want %v %v", i, got.Type, got.Shape, want.Type, want.Shape)
			}
			if got.Constant() {
				testutil.OK(t, c.compare(got.At, want))
				if !slices.Equal(got.Ints, want.Ints) {
					t.Errorf("output %d is %v, want %v", i, got.Ints, want.Ints)
				}
				continue
			}
			c.replay(t, trace.NewPlan(got, inputs...), inputs, data, want)
		}
	}
}

// compare uses the standard's tolerance, widened for a case that rounds to half precision where we do not.
func (c *standardCase) compare(got func(int) float64, want *tensor) error {
	relative, absolute := 1e-3, 1e-6+c.slack
	for _, stored := range c.file.Graph.Initializers {
		switch stored.Type {
		case onnxfile.BFloat16:
			relative, absolute = 2e-2, 2e-2
		case onnxfile.Float16:
			relative, absolute = max(relative, 3e-3), max(absolute, 3e-3)
		}
	}
	for i := range want.Size() {
		a, b := got(i), want.At(i)
		if cmp.Compare(a, b) != 0 && (math.IsInf(b, 0) || !(math.Abs(a-b) <= absolute+relative*math.Abs(b))) {
			return fmt.Errorf("value %d is %v, want %v", i, a, b)
		}
	}
	return nil
}

// replay runs two rows: the case's inputs, and those moved a little, at which the gradient is checked along some directions.
func (c *standardCase) replay(t *testing.T, plan *trace.Plan, inputs []*tensor, data [][]float32, want *tensor) {
	size := want.Size()
	cotangent := append(make([]float32, size), testutil.Normals(1, size)...)
	for i := range size {
		if math.IsInf(want.At(i), 0) {
			cotangent[size+i] = 0
		}
	}
	p, err := graph.Compile(func(g *graph.Graph) []*node {
		var in []*node
		for _, x := range inputs {
			in = append(in, g.Input(2, x.Size()))
		}
		y := trace.Stretch(plan.Replay(g, in...), 2).Reshape(-1)
		return append([]*node{y}, graph.VJP(y, g.Bind(cotangent, 2*size), in...)...)
	})
	testutil.OK(t, err)
	// at moves the second row by h along a direction, and returns cotangent·y and its derivative, with the size of their terms.
	at := func(seed uint64, h float64, side float32) (value, slope, scale float64) {
		var rows, directions [][]float32
		for i, own := range data {
			offset, direction := testutil.Normals(seed+uint64(i), len(own)), testutil.Normals(seed+50+uint64(i), len(own))
			row := slices.Repeat(own, 2)
			for j := range own {
				centre := own[j] + 0.1*max(offset[j], -offset[j])
				step := float32(centre+float32(h)*direction[j]) - centre // Beside a large number, a step is rounded.
				row[len(own)+j], direction[j] = centre+side*step, step/float32(h)
			}
			rows, directions = append(rows, row), append(directions, direction)
		}
		out := testutil.Must(p.Run(rows...))
		testutil.OK(t, c.compare(func(i int) float64 { return float64(out[0][i]) }, want))
		for i, y := range out[0][size:] {
			if term := float64(y) * float64(cotangent[size+i]); cotangent[size+i] != 0 {
				value, scale = value+term, math.Hypot(scale, term)
			}
		}
		for i, direction := range directions {
			for j, d := range direction {
				slope += float64(d) * float64(out[1+i][len(direction)+j])
			}
		}
		return value, slope, scale
	}
	// A step may cross a kink, so another point or a shorter step may stand in. A wrong gradient fails at all of them.
	var failures error
	for try, h := range []float64{1e-2, 1e-2, 1e-3, 1e-3, 1e-4, 1e-4} {
		seed := uint64(100 * try)
		value, slope, scale := at(seed, h, 0)
		if math.IsNaN(value) || !want.Type.IsFloat() || slices.ContainsFunc(slices.Concat(data...), notFinite) {
			return
		}
		ahead, _, _ := at(seed, h, 1)
		behind, _, _ := at(seed, h, -1)
		difference := (ahead - behind) / (2 * h)
		if math.Abs(difference-slope) <= 5e-3*math.Abs(slope)+3e-7*scale/h+1e-6 {
			c.gradients++
			return
		}
		failures = errors.Join(failures, fmt.Errorf("the slope is %v, and the finite difference %v", slope, difference))
	}
	t.Error(failures)
}

func notFinite(x float32) bool { return !(math.Abs(float64(x)) <= math.MaxFloat32) }
