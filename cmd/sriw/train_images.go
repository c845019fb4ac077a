package main

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/dataset"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/train"
)

// labels numbers the classes of some labels, and renames them by --classes.
func (s *session) labels(names []string) (l train.Labels, err error) {
	l.Classes, l.Label = dataset.Classes(names)
	if slices.Contains(l.Classes, "") {
		return l, fault.Input("example %d has no label: give it one, or leave it out", slices.Index(names, "")+1)
	}
	if s.IsSet("classes") {
		given := strings.Split(s.String("classes"), ",")
		if len(given) != len(l.Classes) || len(slices.Compact(slices.Sorted(slices.Values(given)))) != len(given) || slices.Contains(given, "") {
			return l, fault.Input("--classes must give a different name to each of the %d classes: %s", len(l.Classes), listed(l.Classes))
		}
		l.Classes = given
	}
	if l.Classes != nil {
		s.notef("The classes are %s.", listed(l.Classes))
	}
	return l, nil
}

// inapplicable refuses flags that mean nothing for this kind of data.
func (s *session) inapplicable(kind string, flags ...string) error {
	if i := slices.IndexFunc(flags, s.IsSet); i >= 0 {
		return fault.Input("--%s does not apply to %s, which is %s", flags[i], s.String("data"), kind)
	}
	return nil
}

func (s *session) trainImages(set *dataset.Set, options train.Options, summary facts) (f *checkpoints.Flow, err error) {
	if err := s.inapplicable("images", "columns", "label", "path"); err != nil {
		return nil, err
	}
	// MNIST's naming puts the labels beside the images.
	dir, name := filepath.Split(s.String("data"))
	path := s.String("labels")
	if beside := dir + strings.NewReplacer("images", "labels", "idx3", "idx1").Replace(name); path == "" && strings.Contains(name, "idx3") && exists(beside) {
		path = beside
	}
	if path != "" {
		if set.Labels, err = dataset.ReadLabels(path); err != nil {
			return nil, err
		}
	}
	summary["images"] = len(set.Pixels) / (set.Shape[0] * set.Shape[1] * set.Shape[2])
	s.notef("Read %d images of shape %v.", summary["images"], set.Shape)
	labels, err := s.labels(set.Labels)
	if err != nil {
		return nil, err
	}
	return train.ImageFlow(s.ctx(), train.Images{Shape: set.Shape, Pixels: set.Pixels, Labels: labels}, options)
}
