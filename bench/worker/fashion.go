package main

import (
	"encoding/json"
	"sync"
	"time"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/model"
)

// asking returns a run that answers a question about fashion, given in JSON. It gives the estimates, and then their standard errors.
func asking(question string) func(uint64) (float64, any) {
	m := must(model.Open(ctx, "fashion", model.Options{}))
	var q answer.Question
	must(0, json.Unmarshal([]byte(question), &q))
	must(answer.Ask(ctx, m, answer.Question{F: q.F, Budget: 50})) // It compiles, as the peer does before its turn.
	return func(seed uint64) (float64, any) {
		q.Seed = seed
		start := time.Now()
		r := must(answer.Ask(ctx, m, q)).Results[0]
		if seconds := time.Since(start).Seconds(); r.Array != nil {
			return seconds, append(r.Array.Estimate, r.Array.StdErr...)
		}
		return time.Since(start).Seconds(), []float64{r.Estimate, *r.StdErr}
	}
}

// gradients returns a run that takes the gradient in the noise of half the squared length of 64 trousers.
func gradients(noise []float32) func(uint64) (float64, any) {
	m := must(model.Open(ctx, "fashion", model.Options{Condition: "trouser"}))
	g, steady := m.Defaults().Generator(m.Model), graph.Steady(ctx)
	dz, size := make([]float32, 64*g.NoiseDim), 32*g.NoiseDim
	run := func(uint64) (float64, any) {
		start := time.Now()
		var halves sync.WaitGroup // A search shares out its rows in the same way.
		for _, first := range []int{0, size} {
			halves.Go(func() {
				in := flow.Batch{Noise: noise[first:][:size]}
				must(0, g.Gradient(steady, dz[first:][:size], in, func(x []float32) ([]float32, error) { return x, nil }))
			})
		}
		halves.Wait()
		return time.Since(start).Seconds(), dz
	}
	run(0)
	return run
}
