package extend

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

// nearSite is positive within 0.2 of a site in the mixture's tail. It could as well run a simulation on each row.
func nearSite(_ context.Context, values []float64) (margins []float64, err error) {
	for x := range slices.Chunk(values, 2) {
		margins = append(margins, 0.2-math.Hypot(x[0]-2.6, x[1]))
	}
	return margins, nil
}

func Example_rareEvent() {
	ctx := context.Background()
	m := Must(model.Open(ctx, "ring2", model.Options{}))
	run := runs.New(m)
	run.Solver, run.Steps, run.Log = flow.RK4, 12, slog.New(slog.DiscardHandler)
	Must(run.TrainTilt(ctx, runs.Search{Margin: nearSite}))

	samples := Must(run.Sample(ctx, 300))
	var inside []bool
	for _, margin := range Must(nearSite(ctx, m.Values(samples.X))) {
		inside = append(inside, margin > 0)
	}
	p := Must(estimate.Rare(samples, inside, 10))
	fmt.Printf("the probability is about 10^%.0f\n", math.Log10(*p.Estimate))
	// Output: the probability is about 10^-5
}
