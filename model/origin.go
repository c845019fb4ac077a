package model

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Origin is what a file, such as a residual, says of the model that it was made for.
type Origin struct {
	// File is the file's path, and Model the name that it records.
	File, Model string
	// Options holds the prompt that it records.
	Options Options
	// Reading holds the conventions and conditions that it records, or is nil. Complete applies it.
	Reading *flow.Reading
}

// OriginOf returns the origin of the residual in a file.
func OriginOf(file string, r *checkpoints.Residual) Origin {
	o := Origin{File: file, Model: r.Model, Options: Options{Guidance: r.Guidance}, Reading: r.Reading}
	if len(r.Conditions) == 1 {
		o.Options.Condition = r.Conditions[0]
	}
	return o
}

// OriginOfTilt returns the origin of the tilt in a file.
func OriginOfTilt(file string, t *checkpoints.Tilt) Origin {
	return Origin{File: file, Model: t.Model, Options: Options{Condition: t.Condition, Guidance: t.Guidance}, Reading: t.Reading}
}

// Name returns the name to open: the recorded one or, if that file is gone, its namesake beside this file.
// It refuses an address, because a file must not decide where requests, and the token, go.
func (o Origin) Name() (string, error) {
	if isAddress(o.Model) {
		return "", fault.Input("%s is for a model on a server: give its address, as in --model %s", o.File, text.Quoted(o.Model))
	}
	beside := filepath.Join(filepath.Dir(o.File), filepath.Base(o.Model))
	if !safefile.Exists(o.Model) && safefile.Exists(beside) {
		return beside, nil
	}
	return o.Model, nil
}

// Complete returns some options for the model with a name, with the recorded conventions and conditions for
// those that they leave open.
func (o Origin) Complete(name string, options Options) (Options, error) {
	r := o.Reading
	if r == nil {
		return options, nil
	}
	if err := r.Check(); err != nil { // Its path must not be taken for the name of a file.
		return options, fault.Input("%s: in the record of its model, %s", o.File, text.Printable(err.Error()))
	}
	// The record is whole, so even its defaults win over what the model's file states.
	c := options.over(r.Conventions)
	options.FlipTime, options.KeepTime, options.TimeScale = c.FlipTime, !c.FlipTime, cmp.Or(c.TimeScale, 1)
	options.Predicts, options.Path = cmp.Or(c.Predicts, flow.PredictsVelocity), cmp.Or(c.Path, flow.Rectified)
	options.SourceScale = cmp.Or(options.SourceScale, r.SourceScale)
	if options.TensorNames == nil {
		options.TensorNames = r.TensorNames
	}
	if options.Shape == nil {
		options.Shape = r.Shape
	}
	given, err := options.assignments()
	if err != nil {
		return options, err
	}
	for _, input := range slices.Sorted(maps.Keys(r.Given)) {
		if slices.ContainsFunc(given, func(a assignment) bool { return a.name == input }) {
			continue
		}
		value, err := o.value(name, input)
		if err != nil {
			return options, err
		}
		options.Given = append(slices.Clip(options.Given), input+"="+value)
	}
	return options, nil
}

// value returns a recorded condition as --given takes it. A file must not decide what is read or sent, so
// an array is looked for only beside it, by its bare name and through no link, and never for a server.
func (o Origin) value(model, input string) (string, error) {
	value := o.Reading.Given[input]
	if strings.Contains(input, "=") {
		return "", fault.Input("%s: the record of its conditions is damaged", o.File)
	}
	file, _, hashed := strings.Cut(value, flow.HashMark)
	if !hashed && !isArrayFile(strings.TrimSpace(value)) {
		return value, nil
	}
	file = filepath.Base(file)
	beside := filepath.Join(filepath.Dir(o.File), file)
	if info, err := os.Lstat(beside); err == nil && info.Mode().IsRegular() && hashed && isArrayFile(file) && !isAddress(model) {
		return beside, nil
	}
	return "", fault.Input("%s holds only the hash of an array that it was made with: give the file, as in --given %s",
		o.File, text.Quoted(input+"="+file))
}
