// Package inspect describes the files that sriw reads, as the command inspect does.
//
//	facts, err := inspect.File(ctx, "residual.safetensors", nil)
//	fmt.Println(facts)
package inspect

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/onnx"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables"
	"github.com/sriw-flow/sriw/tables/report"
)

// Facts describes a file. Its values may be structs, and all can be written as JSON.
type Facts map[string]any

// Fit returns the report of a flow's fit to its table, or nil if the file has none.
func (f Facts) Fit() *report.Fit {
	fit, _ := f["fit"].(*report.Fit)
	return fit
}

// String lists the facts by their JSON names, and then sets out any fit.
func (f Facts) String() string {
	listed := maps.Clone(f)
	delete(listed, "fit")
	data, err := json.Marshal(listed)
	if err != nil {
		return err.Error()
	}
	var tree map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&tree); err != nil {
		return err.Error()
	}
	return outline(tree, "") + tables.FitText(f.Fit())
}

// File describes a checkpoint, a mixture, a built-in model, an ONNX file or a file of samples.
// Doubts about it go to the log.
func File(ctx context.Context, name string, log *slog.Logger) (Facts, error) {
	if onnx.Named(name) {
		return inspectExported(name)
	}
	extension := strings.ToLower(filepath.Ext(name))
	if slices.Contains([]string{".csv", ".tsv", ".npz", ".npy"}, extension) || samples.Large(name) {
		return inspectSamples(ctx, name, log)
	}
	data, err := safefile.Read(name, limit.FileBytes)
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // A name that is no file may be built in.
		return nil, err
	}
	var meta map[string]string
	if raw, err := safetensors.Parse(data); err == nil {
		meta = raw.Metadata
		if _, ok := raw.Entries["samples"]; ok {
			return inspectSamples(ctx, name, log)
		}
	}
	found, err := inspectModel(name, meta["kind"])
	if err == nil && meta != nil {
		found["format_version"], found["networks"] = json.Number(meta["version"]), json.RawMessage(meta["networks"])
		if meta["kind"] == "tilt" {
			delete(found, "networks")
		}
	}
	if fit := found.Fit(); fit != nil {
		for _, warning := range fit.Warnings {
			cmp.Or(log, slog.Default()).Warn(warning)
		}
	}
	return found, err
}

func inspectModel(name, kind string) (Facts, error) {
	if kind == "tilt" {
		return inspectTilt(name)
	}
	if kind == "residual" {
		r, err := checkpoints.LoadResidual(name)
		if err != nil {
			return nil, err
		}
		return Facts{"kind": kind, "dim": r.Network.Dim(), "parameters": parameters(r.Network), kind: r}, nil
	}
	if kind == "score" {
		s, err := checkpoints.LoadScore(name)
		if err != nil {
			return nil, err
		}
		return Facts{"kind": kind, "dim": s.Network.Dim(), "parameters": parameters(s.Network), kind: s}, nil
	}
	f, err := checkpoints.Open(name)
	if err != nil {
		return nil, err
	}
	found := Facts{"kind": "flow", "dim": f.Model.Field.Dim(), "fingerprint": f.Model.Fingerprint}
	if mixture, ok := f.Model.Field.(*nets.Mixture); ok {
		found["kind"], found["mixture"] = "mixture", mixture.Spec()
	} else {
		found["parameters"], found["flow"], found["path"], found["shape"] = parameters(f.Model.Field), Brief(f), f.Model.Path, f.Model.Shape
	}
	if f.Fit != nil {
		found["fit"] = f.Fit
	}
	return found, nil
}

// Brief returns a flow without its example images, its transform and its fit, which are too long to print.
func Brief(f *checkpoints.Flow) checkpoints.Flow {
	brief := *f
	brief.Transform, brief.Rules, brief.Fit = nil, nil, nil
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

func inspectSamples(ctx context.Context, path string, log *slog.Logger) (Facts, error) {
	f, err := samples.Describe(ctx, path)
	if err != nil {
		return nil, err
	}
	for _, note := range f.Notes {
		cmp.Or(log, slog.Default()).Warn(note)
	}
	facts := Facts{"kind": "samples", "sets": f.Sets, "first_set": f.FirstSet, "n": f.N, "dim": f.Dim,
		"columns": f.Columns, "shape": f.Shape, "weighted": f.Weighted, "run": f.Meta}
	levels := map[string][]string{}
	for j, k := range f.Kinds {
		facts["precision"] = "float64"
		if k.Levels != nil {
			levels[f.Names()[j]], facts["levels"] = k.Levels, levels
		}
	}
	return facts, nil
}

// outline lists facts by name, with the nested ones last and indented.
func outline(tree map[string]any, indent string) string {
	var plain, nested string
	for _, key := range slices.Sorted(maps.Keys(tree)) {
		label := indent + text.Printable(key) + ":"
		switch value := tree[key].(type) {
		case nil:
		case map[string]any:
			nested += label + "\n" + outline(value, indent+"  ")
		case []any:
			items := make([]string, len(value))
			for i, item := range value {
				items[i] = fmt.Sprint(item)
			}
			plain += label + " " + text.Listed(items) + "\n"
		default:
			plain += label + " " + text.Printable(fmt.Sprint(value)) + "\n"
		}
	}
	return plain + nested
}
