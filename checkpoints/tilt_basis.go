package checkpoints

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/nets"
)

const basisTensor = "basis"

func (t *Tilt) hasBasis() bool { return t.Noise != nil && t.Noise.Basis != nil }

func (t *Tilt) version() string {
	if t.hasBasis() {
		return subspaceVersion
	}
	return tiltVersion
}

func (t *Tilt) checkBasis() error {
	if count, err := npy.Count(t.NoiseShape); t.NoiseShape != nil && (err != nil || count != t.Noise.Dim()) {
		return fault.Input("its noise has %d values, and so not the shape %v", t.Noise.Dim(), t.NoiseShape)
	}
	return limit.Range("the size of a tilt's basis", len(t.Noise.Basis)*t.Noise.Dim(), 0, limit.TiltBasis)
}

func (t *Tilt) tensors() map[string]safetensors.Tensor {
	if !t.hasBasis() {
		return nil
	}
	basis := t.Noise.Basis
	return map[string]safetensors.Tensor{basisTensor: {Shape: []int{len(basis), t.Noise.Dim()}, Data: slices.Concat(basis...)}}
}

func (t *Tilt) loadTensors(file *safetensors.Raw) error {
	entry, ok := file.Entries[basisTensor]
	if !ok || t.Noise == nil {
		return nil
	}
	count, err := npy.Count(entry.Shape)
	if err != nil || len(entry.Shape) != 2 || count == 0 || count > limit.TiltBasis || entry.Shape[0] > entry.Shape[1] {
		return fault.Input("the tilt is damaged: its basis has the shape %v", entry.Shape)
	}
	basis := nets.Parameter{Shape: entry.Shape, Data: make([]float32, count)}
	if err := load(basis, file, basisTensor); err != nil {
		return fault.Input("the tilt is damaged: %v", err)
	}
	t.Noise.Basis = slices.Collect(slices.Chunk(basis.Data, entry.Shape[1]))
	return nil
}

// basisHash is "" for a tilt with no basis.
func (t *Tilt) basisHash() string {
	if !t.hasBasis() {
		return ""
	}
	h := sha256.New()
	for _, row := range t.Noise.Basis {
		_ = binary.Write(h, binary.LittleEndian, row) // A hash takes every write.
	}
	return fmt.Sprintf("%x", h.Sum(nil))
}
