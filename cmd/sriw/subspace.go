package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/model"
)

func subspaceFlag(heading string) cli.Flag {
	return &cli.StringFlag{
		Name: "subspace", Category: heading, TakesFile: true,
		Usage: "search for the event only along the directions of the noise in `FILE` (.npy, a row for each)",
	}
}

// subspace returns the directions that --subspace names, or nil. Each is flat or has the shape of the model's noise.
func (s *session) subspace(m *model.Model) ([][]float32, error) {
	path := s.String("subspace")
	if path == "" {
		return nil, nil
	}
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	shape, values, err := npy.DecodeAs[float32](data)
	if err != nil {
		return nil, fault.Input("--subspace takes a .npy file of numbers, but %s: %w", path, err)
	}
	dim, noise := m.NoiseDim(), m.Defaults().Generator(m.Model).NoiseShape
	isOne := func(shape []int) bool {
		return slices.Equal(shape, []int{dim}) || noise != nil && slices.Equal(shape, noise)
	}
	if noise == nil {
		noise = []int{dim}
	}
	switch {
	case len(values) == 0 || !isOne(shape) && (len(shape) < 2 || !isOne(shape[1:])):
		return nil, fault.Input("--subspace needs a row for each direction, flat or in the noise's shape %v, but %s has the shape %v",
			noise, path, shape)
	case len(values) > limit.TiltBasis:
		return nil, fault.Input("a tilt holds at most %d directions of this noise, but %s has %d: keep the first ones",
			limit.TiltBasis/dim, path, len(values)/dim)
	case kernel.FirstNotFinite(values) >= 0:
		return nil, fault.Input("--subspace needs finite numbers, but %s holds a NaN or an infinity", path)
	}
	return slices.Collect(slices.Chunk(values, dim)), nil
}
