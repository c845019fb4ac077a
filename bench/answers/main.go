// Command answers measures the estimate straight from a model: its squared error ÷ that of independent
// sampling with as many model evaluations, the pilot's included, and how often its intervals hold.
//
//	go run ./bench/answers [-seeds 100] [PATTERN]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"math"
	"regexp"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

var ctx = context.Background()

func must[T any](x T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return x
}

// trial is a question, with the true value and the variance of each of its numbers.
type trial struct {
	name     string
	model    *model.Model
	question answer.Question
	truth    func() (mean, variance []float64)
}

// figures returns the estimates and the intervals of the quantile, or else of the first f or the event.
func figures(e *runs.Estimates) (estimates []float64, intervals [][2]float64) {
	switch {
	case e.Array != nil:
		return e.Array.Estimate, e.Array.CI95
	case e.Quantiles != nil && e.Quantiles[0].CI95 == nil:
		return []float64{e.Quantiles[0].Estimate}, [][2]float64{{math.Inf(-1), math.Inf(1)}}
	case e.Quantiles != nil:
		return []float64{e.Quantiles[0].Estimate}, [][2]float64{*e.Quantiles[0].CI95}
	}
	return []float64{e.Estimate}, [][2]float64{*e.CI95}
}

func (t trial) run(seeds int) {
	all := make([]*runs.Estimates, seeds)
	must(0, parallel.For(0, seeds, func(seed int) (err error) {
		q := t.question
		q.Seed, q.Threads, q.Log = uint64(seed+1), 1, slog.New(slog.DiscardHandler)
		all[seed], err = answer.Ask(ctx, t.model, q)
		return err
	}))
	mean, variance := t.truth()
	var squares, total, held, widths, cost, warned, biases float64
	count := float64(seeds)
	for j := range mean {
		var bias float64
		for _, e := range all {
			estimates, intervals := figures(e)
			bias, squares = bias+(estimates[j]-mean[j])/count, squares+scalar.Square(estimates[j]-mean[j])/count
			widths += scalar.Square(intervals[j][1]-intervals[j][0]) / count
			if intervals[j][0] <= mean[j] && mean[j] <= intervals[j][1] {
				held += 1 / count / float64(len(mean))
			}
		}
		total, biases = total+variance[j], biases+bias*bias
	}
	for _, e := range all {
		cost, warned = cost+e.Cost/count, warned+float64(min(1, len(e.Warnings)))/count
		if budget := t.question.Budget; budget > 0 && e.Cost > float64(budget)+1e-6 {
			log.Fatalf("%s spent %v", t.name, e.Cost)
		}
	}
	fmt.Printf("| %s | %.0f | %.3g | %.1f | %.1f%% | %.2f | %.0f%% |\n", t.name, cost, squares*max(cost, float64(t.question.Budget))/total,
		math.Sqrt(biases*count/squares), 100*held, math.Sqrt(widths/squares)/3.92, 100*warned)
	if *verbose {
		fmt.Println(all[0].Plan.Summary, all[0].Warnings)
	}
}

var verbose = flag.Bool("v", false, "show the first seed's plan")

func main() {
	seeds := flag.Int("seeds", 100, "runs of each question")
	flag.Parse()
	pattern := must(regexp.Compile(flag.Arg(0)))
	fmt.Println("| Question | Cost | Error | Bias in standard errors | Intervals that held | Width ÷ ideal | Warned |\n|---|---|---|---|---|---|---|")
	for _, t := range trials() {
		if pattern.MatchString(t.name) {
			t.run(*seeds)
		}
	}
}
