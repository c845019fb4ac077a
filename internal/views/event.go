package views

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/samples"
)

// eventName returns the event as a picture's title holds it.
func (r *Run) eventName() string {
	const most = 48
	name := []rune(text.Printable(cmp.Or(r.Event, "the event")))
	if len(name) > most {
		return string(name[:most]) + "..."
	}
	return string(name)
}

// event shows the samples of a tilted run. Beyond two dimensions, it shows the one or two coordinates that the event reads.
func (p *scatter) event(ctx context.Context) (panel picture.Event, err error) {
	r := p.run
	panel.Scene = p.scene()
	panel.Title = text.Printable(filepath.Base(r.Model.Name))
	if read := p.reads(); panel.Units == nil && panel.Dim > 2 && len(read) > 0 && len(read) <= 2 {
		panel.Units = &picture.Units{Values: r.Source.Values, Levels: make([][]string, panel.Dim), Shown: p.shown()}
		panel.Columns = r.Source.Names()
	}
	if panel.Dim > 2 { // The mixture's own principal components could hide the event.
		panel.Mixture = nil
	}
	if r.Target == nil {
		r.Log.Info("The tilt's margin is not at hand, so the plot cannot tell which samples lie in the event.")
		panel.Legend = "tilted samples, whose weight is below 1; area = weight"
		for _, logWeight := range panel.LogWeights {
			panel.Inside = append(panel.Inside, logWeight <= 0)
		}
		return panel, nil
	}
	panel.Title += ": " + r.eventName()
	panel.Inside, err = r.Target.Inside(ctx, p.kept.X)
	count := len(slices.DeleteFunc(slices.Clone(panel.Inside), func(in bool) bool { return !in }))
	panel.Legend = fmt.Sprintf("in the event, %d of %d; area = share of its weight", count, len(panel.Inside))
	return panel, err
}

// eventImages is the most images on an event's sheet.
const eventImages = 50

// example is a sample of the event. Those of the highest keys are a draw, without replacement, in proportion to the weights.
type example struct {
	state          []float32
	logWeight, key float64
}

// examples is what a gallery keeps of an event.
type examples struct {
	drawn        []example
	seen, inside int
	logTotal     float64
}

// showEvent writes the images that lie in the event, and keeps some for the sheet.
func (g *gallery) showEvent(ctx context.Context, batch *samples.Samples) error {
	inside, err := g.run.Target.Inside(ctx, batch.X)
	if err != nil {
		return err
	}
	e := g.examples
	e.seen += len(inside)
	for i, in := range inside {
		if !in {
			continue
		}
		set, sample, logWeight := batch.First+i/batch.N, i%batch.N, batch.LogWeights[i]
		e.inside, e.logTotal = e.inside+1, floats.LogSumExp([]float64{e.logTotal, logWeight})
		// The key is log w plus a Gumbel variable.
		rng := random.New(random.Derive(g.run.Seed, random.Examples, set), random.Examples, sample)
		e.drawn = append(e.drawn, example{slices.Clone(batch.Row(i)), logWeight, logWeight - math.Log(rng.ExpFloat64())})
		if g.run.Images == "" {
			continue
		}
		decoded, err := g.decode(ctx, batch.Row(i))
		if err != nil {
			return err
		}
		if err := g.write(set, sample, decoded[0]); err != nil {
			return err
		}
	}
	slices.SortFunc(e.drawn, func(a, b example) int { return cmp.Compare(b.key, a.key) })
	e.drawn = slices.Delete(e.drawn, min(len(e.drawn), eventImages), len(e.drawn))
	return nil
}

// finishEvent lays out the sheet, from the heaviest image down.
func (g *gallery) finishEvent(ctx context.Context) error {
	e := g.examples
	if e.inside == 0 {
		return fmt.Errorf("none of the %d samples lies in the event: draw more --sets", e.seen)
	}
	if g.run.Images != "" {
		g.run.Log.Info(fmt.Sprintf("%s has the images of the %d samples that lie in the event.", g.run.Images, e.inside))
	}
	if g.run.Plot == "" {
		return nil
	}
	slices.SortStableFunc(e.drawn, func(a, b example) int { return cmp.Compare(b.logWeight, a.logWeight) })
	for row := range slices.Chunk(e.drawn, sheetColumns) {
		var strip images.Strip
		var states []float32
		for _, drawn := range row {
			states, strip.Shares = append(states, drawn.state...), append(strip.Shares, math.Exp(drawn.logWeight-e.logTotal))
		}
		var err error
		if strip.Images, err = g.decode(ctx, states); err != nil {
			return err
		}
		g.strips = append(g.strips, strip)
	}
	g.strips[0].Label = fmt.Sprintf("%s: %d of the %d samples in it, drawn by weight, with their shares of its weight",
		g.run.eventName(), len(e.drawn), e.inside)
	return nil
}
