package train_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

func TestTheReleasedSearchGivesASamplersTilt(t *testing.T) {
	s := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults().WithoutPush()}
	s.Steps = 8
	beyond := func(level float64) train.Margin {
		return func(_ context.Context, x []float32) (margins []float64, _ error) {
			for row := range slices.Chunk(x, 2) {
				margins = append(margins, float64(row[0])-level)
			}
			return margins, nil
		}
	}
	found := tu.Must(train.Tilt(t.Context(), s, beyond(2.15), train.TiltOptions{}))
	s.Tilt = found.Tilt
	margins := tu.Must(beyond(2.15)(t.Context(), tu.Must(s.Sample(t.Context(), 20)).X))
	if hits := floats.Count(func(m float64) bool { return m > 0 }, margins); hits < 50 || found.Probability > 0.05 {
		t.Errorf("%d of 200 samples are in an event of probability %v", hits, found.Probability)
	}
	if _, err := train.Tilt(t.Context(), s, beyond(0), train.TiltOptions{}); !errors.Is(err, train.ErrNotRare) {
		t.Errorf("got %v", err)
	}
}
