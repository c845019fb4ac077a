package model

import (
	"path/filepath"

	"github.com/sriw-flow/sriw/checkpoints"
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
}

// OriginOf returns the origin of the residual in a file.
func OriginOf(file string, r *checkpoints.Residual) Origin {
	o := Origin{File: file, Model: r.Model, Options: Options{Guidance: r.Guidance}}
	if len(r.Conditions) == 1 {
		o.Options.Condition = r.Conditions[0]
	}
	return o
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
