package views

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/samples"
)

// A plot shows the first sets, up to about this many samples or numbers.
const plottedSamples, plottedValues = 3000, 1 << 22

// scatter plots the samples as points.
type scatter struct {
	run  *Run
	kept samples.Samples
}

// newScatter has the run trace its first set, if that is small enough.
func newScatter(r *Run) *scatter {
	if r.Tilt == nil && (r.N*len(r.Times())+r.Pool)*r.Model.Dim() <= plottedValues {
		r.Trace = 1
	}
	return &scatter{run: r}
}

func (p *scatter) Add(_ context.Context, batch *samples.Samples) error {
	if len(p.kept.X) < min(plottedSamples*batch.Dim, plottedValues) {
		p.kept.Append(batch)
	}
	return nil
}

func (p *scatter) Finish(ctx context.Context) error {
	panels := []picture.Panel{p.scene()}
	switch selected := len(p.kept.Pools) > 0; {
	case p.run.Tilt != nil:
		event, err := p.event(ctx)
		if err != nil {
			return err
		}
		panels = []picture.Panel{event}
	case selected && p.kept.Sets() > 1:
		all := p.scene()
		all.Title, all.Trajectory = fmt.Sprintf("the samples of %d sets (area = weight)", p.kept.Sets()), nil
		panels = []picture.Panel{p.selection(), all}
	case selected:
		panels = []picture.Panel{p.selection()}
	case p.run.Pool > 0 && p.kept.First > 0:
		p.run.Log.Info("The plot shows only the finished samples. To see a pool, plot the shard that holds set 0.")
	case p.run.Pool > 0:
		p.run.Log.Info("The pool is too large to keep for the plot, which shows only the finished samples.")
	}
	if p.kept.Dim > 2 && p.run.Source.Kinds() != nil {
		p.run.Log.Info(fmt.Sprintf("The plot shows two of the %d columns: those that --guide or the event names, and then the first.",
			p.kept.Dim))
	}
	return savePlot(p.run.Plot, panels...)
}

// selection shows the first set with its pool.
func (p *scatter) selection() picture.Selection {
	set, pool, scene := p.kept.Slice(0, 1), p.kept.Pools[0], p.scene()
	scene.X, scene.LogWeights, scene.Trajectory = set.X, set.LogWeights, nil
	name := text.Printable(p.run.Model.Name)
	if p.run.Sets > 1 {
		name += fmt.Sprintf(", set %d", set.First)
	}
	scene.Title = fmt.Sprintf("%s: %d chosen from a pool of %d", name, set.N, len(pool.Strata))
	return picture.Selection{Scene: scene, Previews: pool.Previews, Strata: pool.Strata, Chosen: pool.Chosen}
}

// scene shows the samples that were kept.
func (p *scatter) scene() picture.Scene {
	s, kept := p.run, &p.kept
	scene := picture.Scene{
		Title: text.Printable(s.Model.Name), Dim: kept.Dim, X: kept.X, LogWeights: kept.LogWeights, Trajectory: kept.Trajectory, Times: s.Times(),
		Columns: s.Source.Columns,
	}
	if saved := s.Source.Saved(); saved != nil {
		scene.Mean, scene.Scale = saved.Mean, saved.Scale
	}
	if scene.Units = p.units(); scene.Units != nil {
		scene.Columns = s.Source.Names()
	}
	if m, ok := s.Model.Field.(*nets.Mixture); ok {
		spec := m.Spec()
		scene.Mixture = &picture.Mixture{
			Weights: spec.Weights, Means: spec.Means, Variances: spec.Variances, LogDensity: m.LogDensity, Draw: m.Draw,
		}
	}
	if len(kept.Pools) > 0 {
		scene.Basis = kept.Pools[0].Previews
	}
	if s.Repels() {
		scene.Title += fmt.Sprintf(": %s, SR %s", s.Objective, s.SR)
	}
	if kept.LogWeights != nil {
		scene.Title += " (area = weight)"
	}
	return scene
}

// units returns nil unless the model is a flow of a table.
func (p *scatter) units() *picture.Units {
	m := p.run.Source
	if m.Kinds() == nil {
		return nil
	}
	u := &picture.Units{Values: m.Values, Shown: p.shown()}
	for _, k := range m.Kinds() {
		u.Levels = append(u.Levels, k.Levels)
	}
	return u
}

// reads returns the columns that the pool's guides or the tilt's event name, each once.
func (p *scatter) reads() (columns []int) {
	texts := p.run.Guides
	if p.run.Event != "" {
		texts = []string{p.run.Event}
	}
	formulas, _ := functions.Formulas(texts, functions.Scope(p.run.Source)) // The run has already compiled them.
	for _, f := range formulas {
		for _, j := range f.Reads() {
			if !slices.Contains(columns, j) {
				columns = append(columns, j)
			}
		}
	}
	return columns
}

// shown returns the two columns to plot: those that are read, and then the first ones.
func (p *scatter) shown() []int {
	columns := p.reads()
	for j := range min(2, p.kept.Dim) {
		if !slices.Contains(columns, j) {
			columns = append(columns, j)
		}
	}
	return columns[:min(2, len(columns))]
}

func savePlot(path string, panels ...picture.Panel) error {
	format, err := picture.Format(path)
	if err != nil {
		return err
	}
	data, err := picture.Render(format, panels...)
	if err != nil {
		return err
	}
	return safefile.WriteBytes(path, data)
}
