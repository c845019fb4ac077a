package onnx

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func refused(t *testing.T, path string, o Options, words ...string) {
	t.Helper()
	_, err := Open(t.Context(), path, o)
	testutil.Refused(t, err, words...)
	testutil.BadInput(t, err)
}

func fixture(name string) []byte { return testutil.Must(os.ReadFile("testdata/" + name)) }

// unetWith copies the fixture whose weights are in a second file, and changes those.
func unetWith(t *testing.T, change func(weights []byte) []byte) string {
	path := written(t, fixture("unet_dynamo.onnx"))
	const name = "unet_dynamo.onnx.data"
	testutil.OK(t, os.WriteFile(filepath.Join(filepath.Dir(path), name), change(fixture(name)), 0o600))
	return path
}

func TestRefusals(t *testing.T) {
	mlp, transformer := fixture("mlp_dynamo.onnx"), fixture("transformer_dynamo.onnx")
	centred := slices.Concat(constant("first", []int{1}, 0), node("m = ReduceMean x first"), node("c = Sub x m"), node("v = Mul c t"))
	floatClass := func(ops ...[]byte) []byte {
		cast := node("i = Cast y", attribute("to", put(3, 7)))
		return plain(input("y", "batch"), cast, slices.Concat(ops...), node("v = Sum x t e"))
	}
	loop := put(25, put(1, "Loop"), put(10, "own"), each(4, "a"), each(5, "b"), put(7, nodeBody("b = own.Loop a")))
	for name, c := range map[string]struct {
		file    []byte
		options Options
		words   []string
	}{
		"empty":     {words: []string{"damaged"}},
		"cut short": {file: mlp[:len(mlp)/2], words: []string{"cut short"}},
		"text":      {file: []byte("<html>Not found</html>"), words: []string{"no ONNX file"}},
		"pointer":   {file: []byte("version https://git-lfs.example/spec\n"), words: []string{"git lfs pull"}},
		"old":       {file: fileOf(11, output("v", "")), words: []string{"opset 11", "opset_version=20"}},
		"new":       {file: fileOf(99, output("v", "")), words: []string{"opset 99"}},
		"all that we lack": {
			file: plain(node("a = LSTM x"), node("b = com.Fused a t"), node("c = Pad b", attribute("mode", put(4, "odd\n"))),
				node("d = RandomNormalLike c"), node("v = BatchNormalization d", attribute("training_mode", put(3, 1)))),
			words: []string{
				"LSTM, Pad with mode=odd , com.Fused", "sriw.sample in Python", "serve the model",
				"RandomNormalLike", "batch norm", "model.eval()",
			},
		},
		"dropout": {
			file:  plain(constant("p", nil, 0.1), constant("on", nil, 1), node("d = Dropout x p on"), node("v = Mul d t")),
			words: []string{"training mode", "model.eval()"},
		},
		"mixed rows": {file: plain(centred), words: []string{"depends on the other rows"}},
		"mixed rows at a fixed batch": {
			file: fileOf(20, input("x", "4 2"), input("t", ""), output("v", "4 2"), centred), words: []string{"depends on the other rows"},
		},
		"hidden batch": {
			file:  plain(constant("s", []int{2}, 8, 2), node("r = Reshape x s"), node("v = Mul r t")),
			words: []string{"Reshape", "batch of 1"},
		},
		"no time":      {file: plain(node("v = Neg x")), words: []string{"no input looks like the time"}},
		"wrong output": {file: plain(node("v = Concat x t", attribute("axis", put(3, 1)))), words: []string{"[1 3]", "velocity alone"}},
		"free size": {
			file: fileOf(20, input("x", "b h w"), input("t", ""), output("v", "b h w"), node("v = Mul x t")), words: []string{"--shape"},
		},
		"wrong shape":     {mlp, Options{Shape: []int{3}}, []string{"--shape [3]"}},
		"wrong names":     {mlp, Options{TensorNames: []string{"x", "s", "v"}}, []string{`"s"`, "t: float32"}},
		"wrong condition": {mlp, given("label", 1), []string{`no condition "label"`, "--given y=VALUE", "y: int64"}},
		"fraction":        {mlp, given("y", 1.5), []string{"int64", "1.5"}},
		"large class":     {mlp, given("y", 3), []string{"from 0 to 2"}},
		"negative class":  {mlp, given("y", -1), []string{"from 0 to 2"}},
		"two classes":     {mlp, given("y", 0, 1), []string{"length 2"}},
		"transposed": {
			transformer, Options{Given: []flow.Input{{Name: "context", Shape: []int{8, 3}, Values: make([]float64, 24)}}},
			[]string{"[8 3]", "3, 8]"},
		},
		"fraction that is cast": {
			floatClass(constant("table", []int{2, 1}, 1.0, 2.0), node("e = Gather table i")), given("y", 0.5), []string{"whole numbers"},
		},
		"one-hot of no class": {
			floatClass(constant("two", nil, 2), constant("on", []int{2}, 0.0, 1.0), node("e = OneHot i two on")),
			given("y", 2), []string{"from 0 to 1"},
		},
		"huge weights": {file: plain(constant("w", []int{1 << 20, 1 << 20}, 1.0)), words: []string{"limit", "weights"}},
		"huge constant": {
			file:  plain(constant("s", []int{2}, 1<<15, 1<<14), node("c = ConstantOfShape s"), node("v = Sum x t c")),
			words: []string{"constants pass the limit"},
		},
		"endless function": {
			file: slices.Concat(plain(node("a = own.Loop x"), node("v = Mul a t")), loop), words: []string{"nested deeper"},
		},
	} {
		t.Run(name, func(t *testing.T) { refused(t, written(t, c.file), c.options, c.words...) })
	}
}

func TestWeightsComeOnlyFromTheFolder(t *testing.T) {
	root := t.TempDir()
	folder, outside := filepath.Join(root, "model"), filepath.Join(root, "w")
	testutil.OK(t, os.Mkdir(folder, 0o700))
	testutil.OK(t, os.WriteFile(outside, make([]byte, 4), 0o600))
	locations := map[string]string{outside: "not in its own folder", "../w": "not in its own folder", "gone": "same folder"}
	if os.Symlink(outside, filepath.Join(folder, "link")) == nil {
		locations["link"] = "same folder"
	}
	for location, words := range locations {
		weights := put(5, put(8, "w"), put(2, 1), put(14, 1), put(13, put(1, "location"), put(2, location)))
		path := filepath.Join(folder, "m.onnx")
		testutil.OK(t, os.WriteFile(path, plain(weights, node("v = Sum x t w")), 0o600))
		refused(t, path, Options{}, words)
	}
	refused(t, unetWith(t, func(weights []byte) []byte { return weights[:100] }), given("y", 0), "cut short")
	refused(t, folder, Options{}, "a folder")
}

// FuzzNetwork reads a file, builds its graph and runs it, under limits that keep each try short.
func FuzzNetwork(f *testing.F) {
	weights, folded, work, values := limit.ONNXWeights, limit.ONNXFolded, limit.ONNXWork, limit.ChunkValues
	limit.ONNXWeights, limit.ONNXFolded, limit.ONNXWork, limit.ChunkValues = 1<<18, 1<<20, 1<<22, 1<<22
	f.Cleanup(func() {
		limit.ONNXWeights, limit.ONNXFolded, limit.ONNXWork, limit.ChunkValues = weights, folded, work, values
	})
	testutil.Seed(f, "testdata/*.onnx")
	f.Add(plain(node("v = Mul x t")))
	sizes := map[string]int{"y": 1, "goal": 3, "context": 24}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := onnxfile.Parse(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		var o Options
		for _, v := range file.Graph.Inputs {
			if size := sizes[v.Name]; size > 0 {
				o.Given = append(o.Given, flow.Input{Name: v.Name, Values: make([]float64, size)})
			}
		}
		n, err := load(t.Context(), file, o)
		if err != nil {
			testutil.Refused(t, about("m.onnx", err), "m.onnx")
			return
		}
		testutil.OK(t, n.model.Check())
		dim := n.model.Field.Dim()
		velocity(t, n, make([]float32, 3*dim), []float32{0.5, 0.5, 0.5})
	})
}
