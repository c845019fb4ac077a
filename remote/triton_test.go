package remote_test

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/testing/testserver"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/remote"
)

func stated(name, datatype string, shape ...int) testserver.Tensor {
	return testserver.Tensor{Name: name, Datatype: datatype, Shape: append([]int{}, shape...)}
}

func triton(maxBatch int, x, t []int, more ...testserver.Tensor) testserver.Triton {
	inputs := append([]testserver.Tensor{stated("x", "FP32", x...), stated("t", "FP32", t...)}, more...)
	return testserver.Triton{Path: "/v2/models/m", Output: "v", MaxBatchSize: maxBatch, Inputs: inputs}
}

// echo sends rows to a server whose velocity is x, and returns the inputs of each request.
func echo(t *testing.T, s testserver.Triton, o remote.Options, rows int) (requests [][]testserver.Tensor) {
	s.Seen = func(inputs []testserver.Tensor) { requests = append(requests, inputs) }
	o.Concurrency = 1
	f := open(t, s, o, flow.Prompt{}).Field
	x, v := tu.Normals(1, rows*f.Dim()), make([]float32, rows*f.Dim())
	tu.OK(t, f.Velocity(t.Context(), v, x, make([]float32, rows)))
	tu.Close(t, v, x, 0)
	return requests
}

func TestTheServersBatchesAreKept(t *testing.T) {
	eight := triton(8, []int{-1, 2}, []int{-1, 1})
	hidden := eight
	hidden.HiddenConfig = true
	for name, c := range map[string]struct {
		server      testserver.Triton
		limit, rows int
		want        string
	}{
		"configured":     {eight, 0, 10, "[[8 2] [2 2]]"},
		"smaller flag":   {eight, 6, 10, "[[6 2] [4 2]]"},
		"larger flag":    {eight, 9, 10, "[[8 2] [2 2]]"},
		"from a refusal": {hidden, 10, 20, "[[10 2] [8 2] [2 2] [8 2] [2 2]]"},
		"any batch":      {triton(0, []int{-1, 2}, []int{-1}), 0, 10, "[[10 2]]"},
		"fixed":          {triton(0, []int{4, 2}, []int{4}), 0, 6, "[[4 2] [4 2]]"},
		"fixed at one":   {triton(0, []int{1, 2}, []int{1}), 0, 2, "[[1 2] [1 2]]"},
		"one time":       {triton(0, []int{-1, 2}, []int{1}), 0, 2, "[[1 2] [1 2]]"},
		"no batch axis":  {triton(0, []int{2}, []int{1}), 0, 2, "[[2] [2]]"},
		"a lone picture": {triton(0, []int{3, 2, 2}, nil), 0, 2, "[[3 2 2] [3 2 2]]"},
	} {
		var shapes [][]int
		for _, inputs := range echo(t, c.server, remote.Options{BatchLimit: c.limit}, c.rows) {
			shapes = append(shapes, inputs[0].Shape)
		}
		if fmt.Sprint(shapes) != c.want {
			t.Errorf("%s: x had the shapes %v, want %s", name, shapes, c.want)
		}
	}
}

func TestConditionsTakeTheStatedTypesAndShapes(t *testing.T) {
	s := triton(0, []int{-1, 1}, []int{-1}, stated("a", "INT32", -1, 1), stated("b", "BOOL", -1), stated("c", "FP16", -1, -1, 2),
		stated("d", "FP64", 1), stated("e", "FP32", -1, 2), stated("spare", "FP32", -1))
	s.Inputs[0].Datatype, s.Inputs[1].Datatype, s.Optional = "FP64", "INT64", "spare"
	given := []flow.Input{
		{Name: "b", Values: []float64{1}}, {Name: "a", Values: []float64{7}}, {Name: "c", Values: []float64{1, 2, 3, 4}},
		{Name: "d", Values: []float64{0.1}}, {Name: "e", Shape: []int{1, 2}, Values: []float64{5, 6}},
	}
	const want = "[{a INT32 [2 1] map[] [7 7]} {b BOOL [2] map[] [true true]} {c FP16 [2 2 2] map[] [1 2 3 4 1 2 3 4]} " +
		"{d FP64 [1] map[] [0.1]} {e FP32 [2 2] map[] [5 6 5 6]}]"
	if got := fmt.Sprint(echo(t, s, remote.Options{Given: given}, 2)[0][2:]); got != want {
		t.Errorf("got %s", got)
	}
	f := open(t, s, remote.Options{Given: given}, flow.Prompt{}).Field
	tu.Refused(t, f.Velocity(t.Context(), []float32{0}, []float32{0}, []float32{0.5}), "0.5 is not a value of the type INT64")

	s.Inputs = nil
	const guessed = "[{a INT64 [1] map[] [7]} {b INT64 [1] map[] [1]} {c FP32 [1 4] map[] [1 2 3 4]} " +
		"{d FP32 [1] map[] [0.1]} {e FP32 [1 1 2] map[] [5 6]}]"
	if got := fmt.Sprint(echo(t, s, remote.Options{Given: given, Shape: []int{1}}, 1)[0][2:]); got != guessed {
		t.Errorf("with no metadata, got %s", got)
	}
}

func TestConditionsThatDoNotFit(t *testing.T) {
	url := address(t, triton(8, []int{-1, 2}, []int{-1, 1}, stated("y", "INT32", -1, 2, 3)))
	six := make([]float64, 6)
	for words, given := range map[string][]flow.Input{
		`"z" names no input`:  {{Name: "z", Values: six}},
		"already has a value": {{Name: "y", Values: six}, {Name: "y", Values: six}},
		"a list of 5":         {{Name: "y", Values: six[:5]}},
		"[3 2], not [2 3]":    {{Name: "y", Shape: []int{3, 2}, Values: six}},
		"0 values":            {{Name: "y"}},
		"1.5 is not":          {{Name: "y", Values: []float64{1.5}}},
		"3e+09 is not":        {{Name: "y", Values: []float64{3e9}}},
	} {
		_, err := remote.Open(t.Context(), url, remote.Options{Given: given})
		tu.Refused(t, err, words, "x FP32 [-1 2], t FP32 [-1 1], y INT32 [-1 2 3]")
	}
}

func TestAnUnfilledInputIsLeftToTheServer(t *testing.T) {
	s := triton(8, []int{-1, 2}, []int{-1, 1}, stated("y", "FP32", -1, 1), stated("z", "FP32", -1, 1))
	f := open(t, s, remote.Options{}, flow.Prompt{}).Field
	tu.Refused(t, f.Velocity(t.Context(), make([]float32, 2), make([]float32, 2), []float32{0}), `"y" has no value`, "y FP32 [-1 1]")

	_, err := remote.Open(t.Context(), address(t, s), remote.Options{Given: []flow.Input{{Name: "y", Values: []float64{1}}}})
	tu.Refused(t, err, `"z" has no value`)
}

func TestConditionsEnterTheFingerprint(t *testing.T) {
	s := triton(8, []int{-1, 2}, []int{-1, 1}, stated("y", "FP32", -1, 1))
	s.Optional = "y"
	var prints []string
	for _, given := range [][]flow.Input{nil, {{Name: "y", Values: []float64{1}}}, {{Name: "y", Values: []float64{2}}}} {
		prints = append(prints, open(t, s, remote.Options{Given: given}, flow.Prompt{}).Fingerprint)
	}
	plain := open(t, triton(8, []int{-1, 2}, []int{-1, 1}), remote.Options{}, flow.Prompt{}).Fingerprint
	if prints[0] != plain || prints[1] == plain || prints[1] == prints[2] {
		t.Errorf("the fingerprints are %v, and %s with no such input", prints, plain)
	}
}

func TestBinaryEncodings(t *testing.T) {
	for name, want := range map[string]string{"FP16": "00c0", "FP32": "000000c0", "FP64": "00000000000000c0", "INT32": "feffffff"} {
		if got := hex.EncodeToString(tu.Must(remote.Encode(name, []float64{-2}, true))); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	values := []float64{0, 65504, 2047.5, 2049, 2051, math.Ldexp(1.5, -24), math.Ldexp(1, -26), math.Ldexp(1023.9, -24)}
	rounded := []float64{0, 65504, 2048, 2048, 2052, math.Ldexp(2, -24), 0, math.Ldexp(1, -14)}
	tu.Close(t, tu.Must(npy.Values[float64]("<f2", []int{8}, tu.Must(remote.Encode("FP16", values, true)))), rounded, 0)
}

func TestVersionsAndDecoders(t *testing.T) {
	for _, path := range []string{"/v2/models/m-decode/versions/2", "/v2/models/m-decode", ""} {
		s := triton(8, []int{-1, 1, 2, 2}, []int{-1, 1})
		s.Path += "/versions/2"
		s.Next = testserver.Triton{Path: path, Inputs: s.Inputs[:1], Output: "image", MaxBatchSize: 3}
		m := tu.Must(tu.Must(remote.Open(t.Context(), address(t, s)+"/versions/2", remote.Options{})).Given(flow.Prompt{}))
		x := make([]float32, 40)
		tu.OK(t, m.Field.Velocity(t.Context(), make([]float32, 40), x, x[:10]))
		if (m.Decode == nil) != (path == "") {
			t.Fatalf("with a decoder at %q, Decode is nil: %v", path, m.Decode == nil)
		}
		if m.Decode != nil && slices.Contains(tu.Must(m.Decode(t.Context(), x)), nil) {
			t.Errorf("%s: a picture is missing", path)
		}
	}
}
