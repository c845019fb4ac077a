package runs

import (
	"context"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/samples"
)

// Draw returns the samples in memory, as samples.Read would return them from the file that Save writes.
func (r *Run) Draw(ctx context.Context) (*samples.File, error) {
	held := new(samples.File)
	_, err := r.Send(ctx, func(h samples.Header) (Sink, error) {
		held.Header = h
		return inMemory{held}, memory.Range("the number of values to hold in memory", h.Sets*h.N*h.Dim, 1, limit.HeldValues)
	})
	if err != nil {
		return nil, err
	}
	return held, nil
}

type inMemory struct{ *samples.File }

func (m inMemory) WriteValues(x, logWeights []float64) error {
	for _, value := range x {
		m.X = append(m.X, float32(value))
	}
	if m.Kinds != nil {
		m.Values = append(m.Values, x...)
	}
	m.LogWeights = append(m.LogWeights, logWeights...)
	return nil
}

func (inMemory) Commit() error { return nil }
func (inMemory) Abort()        {}
