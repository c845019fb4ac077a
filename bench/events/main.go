// Command events measures the gain over independent sampling, in model evaluations, for rare events of fashion.
// Each run searches for a tilt and spends the rest of its budget on screened samples. All of the search is counted.
//
//	go run ./bench/events [-seeds 5] [-budget 15000] CONDITION EVENT
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"log/slog"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/model"
)

func main() {
	seeds, budget := flag.Int("seeds", 5, "runs"), flag.Int("budget", 15_000, "the cost of a run, in finished samples")
	flag.Parse()
	ctx := context.Background()
	m, err := model.Open(ctx, "fashion", model.Options{Condition: flag.Arg(0)})
	if err != nil {
		log.Fatal(err)
	}
	var estimates, variances []float64
	for seed := range uint64(*seeds) {
		e, err := answer.Ask(ctx, m, answer.Question{
			Event: flag.Arg(1), Budget: *budget, Solver: map[string]string{"solver": "euler"}, Seed: seed, Log: slog.New(slog.DiscardHandler),
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.3g ± %.2g, of which the search cost %.0f %q\n", e.Estimate, *e.StdErr, e.Plan.Search, e.Warnings)
		estimates, variances = append(estimates, e.Estimate), append(variances, *e.StdErr**e.StdErr)
	}
	p, spread := stat.MeanVariance(estimates, nil)
	independent := p * (1 - p) / float64(*budget)
	fmt.Printf("p %.3g; the gain is %.0f by the runs' standard errors, and %.0f by their spread\n", p, independent/stat.Mean(variances, nil), independent/spread)
}
