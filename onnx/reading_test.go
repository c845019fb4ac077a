package onnx

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func given(name string, values ...float64) Options {
	return Options{Given: []flow.Input{{Name: name, Values: values}}}
}

// Each file computes x·t in its own way.
func TestReadings(t *testing.T) {
	product := node("v = Mul x t")
	joined := func(split ...any) []byte {
		outputs := map[any]string{1: "t x", 2: "x t"}[split[0]]
		return fileOf(20, input("in", "b 3"), output("v", "b 2"), constant("sizes", []int{2}, split...),
			node(outputs+" = Split in sizes", attribute("axis", put(3, 1))), product)
	}
	for name, c := range map[string]struct {
		file    []byte
		options Options
		note    string
	}{
		"plain":        {file: plain(product)},
		"scalar time":  {file: fileOf(20, input("x", "b 2"), input("t", ""), output("v", "b 2"), product)},
		"fixed batch":  {file: fileOf(20, input("x", "4 2"), input("t", ""), output("v", "4 2"), product)},
		"no batch":     {file: fileOf(20, input("x", "2"), input("t", "1"), output("v", "2"), product)},
		"joined":       {file: joined(2, 1), note: "--tensor-names in,in:first,v"},
		"joined first": {file: joined(1, 2), options: Options{TensorNames: []string{"in", "in:first", "v"}}},
		"stated names": {file: slices.Concat(joined(1, 2), put(14, put(1, "sriw.tensor-names"), put(2, "in,in:first,v")))},
		"free size": {
			file:    fileOf(20, input("x", "b h w"), input("t", "b 1 1"), output("v", "b h w"), product),
			options: Options{Shape: []int{1, 2}},
		},
		"names swapped": {
			file: fileOf(20, input("x", "b 1"), input("t", "b 2"), output("v", "b 2"), product),
			note: "t: float32 [b, 2] is read as the state",
		},
		"a number beside an unnamed time": {
			file:    fileOf(20, input("a", "b 1"), input("s", "b 1"), input("x", "b 2"), output("v", "b 2"), node("t = Add a s"), product),
			options: given("a", 0), note: "s: float32 [b, 1] as the time",
		},
		"runs only at a batch of 2": {file: fileOf(20, input("x", "b 2"), input("time", "b"), output("v", "b 2"),
			constant("one", []int{1}, 1), node("s = Squeeze time"), node("t = Unsqueeze s one"), product)},
		"only the first time": {file: fileOf(20, input("x", "4 2"), input("time", "4"), output("v", "4 2"), constant("zero", nil, 0),
			node("t = Gather time zero"), product)},
		"a spare output that we cannot compute": {file: plain(product, output("extra", "b"), node("extra = Det x"))},
	} {
		t.Run(name, func(t *testing.T) {
			n, err := Open(t.Context(), written(t, c.file), c.options)
			testutil.OK(t, err)
			testutil.Close(t, velocity(t, n, []float32{1, 2, 3, 4, 5, 6}, []float32{1, 2, 10}), []float32{1, 2, 6, 8, 50, 60}, 0)
			if !strings.Contains(n.Note, c.note) || c.note == "" && n.Note != "" {
				t.Errorf("the note is %q, want %q", n.Note, c.note)
			}
		})
	}
}

func TestWholeTimesIndexATable(t *testing.T) {
	file := fileOf(20, input("x", "b 1"), declare(11, "t", onnxfile.Int64, "b"), output("v", "b 1"),
		constant("table", []int{3, 1}, 10.0, 20.0, 30.0), node("e = Gather table t"), node("v = Add x e"))
	n := testutil.Must(Open(t.Context(), written(t, file), Options{}))
	testutil.Close(t, velocity(t, n, []float32{1, 2, 3}, []float32{0.9, 1.9999999, 1}), []float32{11, 32, 23}, 0)
	if !n.WholeTime {
		t.Error("the time is not marked as whole")
	}
	testutil.Refused(t, n.model.Field.Velocity(t.Context(), make([]float32, 1), []float32{0}, []float32{3}), "3")
}

// With a = LeakyRelu(x, ½), this is [a₁, a₀]·t·2.
func TestSequencesFunctionsAndBranches(t *testing.T) {
	axis := attribute("axis", put(3, 1))
	function := put(25, put(1, "Leak"), put(10, "own"), each(4, "in"), each(5, "out"), put(11, put(1, "slope"), put(2, 0.1)),
		put(7, nodeBody("out = LeakyRelu in", attribute("alpha", put(21, "slope")))))
	file := plain(constant("zero", nil, 0), constant("last", nil, -1),
		node("a = own.Leak x", attribute("slope", put(2, 0.5))),
		node("parts = SplitToSequence a", axis, attribute("keepdims", put(3, 0))),
		node("a0 = SequenceAt parts zero"), node("a1 = SequenceAt parts last"),
		node("none = SequenceEmpty "), node("one = SequenceInsert none a0"), node("two = SequenceInsert one a1 zero"),
		node("swapped = ConcatFromSequence two", axis, attribute("new_axis", put(3, 1))),
		node("pair = SequenceConstruct x x"), node("n = SequenceLength pair"), node("some = Greater n zero"),
		node("s = If some",
			attribute("then_branch", put(6, node("r = Mul swapped t"), output("r", ""))),
			attribute("else_branch", put(6, node("r = Neg x"), output("r", "")))),
		node("k = CastLike n s"), node("v = Mul s k"))
	n, err := Open(t.Context(), written(t, slices.Concat(file, function)), Options{})
	testutil.OK(t, err)
	testutil.Close(t, velocity(t, n, []float32{-2, 3}, []float32{5}), []float32{30, -10}, 0)
}

func TestFingerprintFollowsTheWeightsAndNotThePath(t *testing.T) {
	fingerprint := func(change func(weights []byte) []byte) string {
		return testutil.Must(Open(t.Context(), unetWith(t, change), given("y", 0))).model.Fingerprint
	}
	unchanged := fingerprint(slices.Clone)
	if fingerprint(slices.Clone) != unchanged {
		t.Error("a copy has another fingerprint")
	}
	if fingerprint(func(weights []byte) []byte { return append([]byte{weights[0] ^ 1}, weights[1:]...) }) == unchanged {
		t.Error("other weights have the same fingerprint")
	}
}

// As in FLUX, the first axis of the ids counts tokens. The text's is named in no other input.
func TestAxesAreToldApartByName(t *testing.T) {
	file := fileOf(20, input("hidden_states", "batch_size tokens 2"), input("timestep", "batch_size"),
		input("img_ids", "tokens 2"), input("txt_ids", "words 2"), input("context", "batch_size length 2"),
		input("context_ids", "length 2"), input("gain", "other_batch 1 1"), output("out", "batch_size tokens 2"),
		constant("last", []int{2}, 1, 2), constant("first", []int{1}, 0), node("t = Unsqueeze timestep last"),
		node("text = ReduceSum txt_ids first"), node("s = Sum hidden_states img_ids text context context_ids"),
		node("g = Mul s gain"), node("out = Mul g t"))
	for _, shape := range [][]int{nil, {2, 2}} {
		o := Options{Shape: []int{2, 2}, Given: []flow.Input{{Name: "gain", Values: []float64{2}}}}
		for _, name := range []string{"img_ids", "txt_ids", "context", "context_ids"} {
			o.Given = append(o.Given, flow.Input{Name: name, Shape: shape, Values: []float64{1, 2, 3, 4}})
		}
		n, err := Open(t.Context(), written(t, file), o)
		testutil.OK(t, err)
		testutil.Close(t, velocity(t, n, []float32{1, 1, 1, 1}, []float32{0.5}), []float32{8, 13, 14, 19}, 0)
	}
}

func TestWeightsInADownloadCache(t *testing.T) {
	const data = "unet_dynamo.onnx.data"
	root := t.TempDir()
	snapshot := filepath.Join(root, "snapshots", "main")
	testutil.OK(t, os.MkdirAll(snapshot, 0o700))
	testutil.OK(t, os.Mkdir(filepath.Join(root, "blobs"), 0o700))
	link := func(name, target string, contents []byte) {
		_ = os.Remove(filepath.Join(snapshot, name))
		if err := os.Symlink(target, filepath.Join(snapshot, name)); err != nil {
			t.Skip(err)
		}
		if contents != nil {
			testutil.OK(t, os.WriteFile(filepath.Join(snapshot, target), contents, 0o600))
		}
	}
	want := testutil.Must(Open(t.Context(), "testdata/unet_dynamo.onnx", given("y", 0))).model.Fingerprint
	weights := fixture(data)
	link("m.onnx", "../../blobs/a", fixture("unet_dynamo.onnx"))
	link(data, "../../blobs/b", weights)
	t.Chdir(snapshot)
	for _, path := range []string{"m.onnx", filepath.Join(snapshot, "m.onnx")} {
		if testutil.Must(Open(t.Context(), path, given("y", 0))).model.Fingerprint != want {
			t.Errorf("%s has other weights", path)
		}
	}

	link(data, "../../elsewhere", weights)
	refused(t, "m.onnx", given("y", 0), "same folder")
	link("all", "../../blobs", nil)
	for location, words := range map[string]string{"../../blobs/b": "not in its own folder", "all/b": "same folder", "b": "same folder"} {
		stored := put(5, put(8, "w"), put(2, 1), put(14, 1), put(13, put(1, "location"), put(2, location)))
		link("m.onnx", "../../blobs/a", plain(stored, node("v = Sum x t w")))
		refused(t, "m.onnx", Options{}, words)
	}
}
