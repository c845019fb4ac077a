package main

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/onnx"
)

// imported returns a run of some Euler steps on a network of bench/networks.py. It gives the first row and the last.
func imported(file string, rows, steps int, objective string) func(uint64) (float64, any) {
	network := must(onnx.Open(ctx, file, onnx.Options{Given: []flow.Input{{Name: "label", Values: []float64{3}}}}))
	s := sampler(must(network.Given(flow.Prompt{})))
	dim := s.Model.Field.Dim()
	s.Steps, s.Objective, s.Noise = steps, objective, make([]float32, rows*dim)
	noise := must(os.ReadFile(filepath.Join(filepath.Dir(file), "noise.f32")))
	must(binary.Decode(noise, binary.LittleEndian, s.Noise))
	run := func(uint64) (float64, any) {
		seconds, samples := timed(s, rows/s.N)
		return seconds, slices.Concat(samples.X[:dim], samples.X[(rows-1)*dim:])
	}
	run(0) // It compiles, as the peer does before its turn.
	return run
}
