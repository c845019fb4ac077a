package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/samples"
)

func inspectCommand() *cli.Command {
	return command(&cli.Command{
		Name: "inspect", ArgsUsage: "FILE",
		Usage: "describe a checkpoint, a mixture, a built-in model or a file of samples",
		Description: `Examples:
   sriw inspect residual.safetensors
   sriw inspect samples.csv --json`,
	}, 1, 1, runInspect)
}

// facts is what inspect reports. Values may be structs, or nested facts.
type facts = map[string]any

func runInspect(s *session) error {
	found, err := s.inspect(s.Args().First())
	if err != nil {
		return err
	}
	data, err := json.Marshal(found)
	if err != nil {
		return err
	}
	var tree facts
	decoder := json.NewDecoder(strings.NewReader(string(data)))
	decoder.UseNumber()
	if err := decoder.Decode(&tree); err != nil {
		return err
	}
	return s.result(found, "%s", outline(tree, ""))
}

func (s *session) inspect(name string) (facts, error) {
	extension := strings.ToLower(filepath.Ext(name))
	if slices.Contains([]string{".csv", ".tsv", ".npz", ".npy"}, extension) || samples.Large(name) {
		return s.inspectSamples(name)
	}
	data, err := safefile.Read(name, limit.FileBytes)
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // A name that is no file may be built in.
		return nil, err
	}
	var meta map[string]string
	if raw, err := safetensors.Parse(data); err == nil {
		meta = raw.Metadata
		if _, ok := raw.Entries["samples"]; ok {
			return s.inspectSamples(name)
		}
	}
	found, err := inspectModel(name, meta["kind"])
	if err == nil && meta != nil {
		found["format_version"], found["networks"] = json.Number(meta["version"]), json.RawMessage(meta["networks"])
	}
	return found, err
}

func inspectModel(name, kind string) (facts, error) {
	if kind == "residual" {
		r, err := checkpoints.LoadResidual(name)
		if err != nil {
			return nil, err
		}
		return facts{"kind": kind, "dim": r.Network.Dim(), "parameters": parameters(r.Network), kind: r}, nil
	}
	if kind == "score" {
		s, err := checkpoints.LoadScore(name)
		if err != nil {
			return nil, err
		}
		return facts{"kind": kind, "dim": s.Network.Dim(), "parameters": parameters(s.Network), kind: s}, nil
	}
	f, err := checkpoints.Open(name)
	if err != nil {
		return nil, err
	}
	found := facts{"kind": "flow", "dim": f.Model.Field.Dim(), "fingerprint": f.Model.Fingerprint}
	if mixture, ok := f.Model.Field.(*nets.Mixture); ok {
		found["kind"], found["mixture"] = "mixture", mixture.Spec()
	} else {
		found["parameters"], found["flow"], found["path"], found["shape"] = parameters(f.Model.Field), described(f), f.Model.Path, f.Model.Shape
	}
	return found, nil
}

// described returns a flow without its example images, which are too long to print.
func described(f *checkpoints.Flow) checkpoints.Flow {
	brief := *f
	if f.Images != nil {
		brief.Images = &checkpoints.Images{Accuracy: f.Images.Accuracy}
	}
	return brief
}

func parameters(f flow.Field) (count int) {
	if net, ok := f.(nets.Network); ok {
		for _, p := range net.Parameters() {
			count += len(p.Data)
		}
	}
	return count
}

// describeSamples checks a file of samples, passes on the reader's doubts, and keeps none of its numbers.
func (s *session) describeSamples(path string) (*samples.File, error) {
	f, err := samples.Scan(path, func(samples.Header, []float32, []float64) error { return s.ctx().Err() })
	if err == nil {
		s.warnAll(f.Notes)
	}
	return f, err
}

func (s *session) inspectSamples(path string) (facts, error) {
	f, err := s.describeSamples(path)
	if err != nil {
		return nil, err
	}
	return facts{"kind": "samples", "sets": f.Sets, "first_set": f.FirstSet, "n": f.N, "dim": f.Dim,
		"columns": f.Columns, "shape": f.Shape, "weighted": f.Weighted, "run": f.Meta}, nil
}

// outline lists facts by name, with the nested ones last and indented.
func outline(tree facts, indent string) string {
	var plain, nested string
	for _, key := range slices.Sorted(maps.Keys(tree)) {
		label := indent + printable(key) + ":"
		switch value := tree[key].(type) {
		case nil:
		case facts:
			nested += label + "\n" + outline(value, indent+"  ")
		case []any:
			items := make([]string, len(value))
			for i, item := range value {
				items[i] = fmt.Sprint(item)
			}
			plain += label + " " + listed(items) + "\n"
		default:
			plain += label + " " + printable(fmt.Sprint(value)) + "\n"
		}
	}
	return plain + nested
}
