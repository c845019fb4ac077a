package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// A plot shows the first sets, up to about this many samples or numbers.
const plottedSamples, plottedValues = 3000, 1 << 22

// preparePlot checks --plot, and has the first set traced.
func (d *draw) preparePlot() error {
	if !d.IsSet("plot") {
		return nil
	}
	if !d.drawsSheet() {
		d.plotted = new(joint.Samples)
		if (d.sampler.N*len(d.sampler.Times())+d.sampler.Pool)*d.flow.Model.Field.Dim() <= plottedValues {
			d.sampler.Trace = 1
		}
	}
	_, err := picture.Format(d.String("plot"))
	return cmp.Or(err, d.writable(d.String("plot")))
}

func (d *draw) keepForPlot(batch *joint.Samples) {
	if p := d.plotted; p != nil && len(p.X) < min(plottedSamples*batch.Dim, plottedValues) {
		p.Append(batch)
	}
}

func (d *draw) writePlot() error {
	if d.drawsSheet() {
		return d.writeSheet()
	} else if d.plotted == nil {
		return nil
	}
	panels := []picture.Panel{d.scene()}
	switch selected := len(d.plotted.Pools) > 0; {
	case selected && d.plotted.Sets() > 1:
		all := d.scene()
		all.Title, all.Trajectory = fmt.Sprintf("the samples of %d sets (area = weight)", d.plotted.Sets()), nil
		panels = []picture.Panel{d.selection(), all}
	case selected:
		panels = []picture.Panel{d.selection()}
	case d.sampler.Pool > 0 && d.plotted.First > 0:
		d.notef("The plot shows only the finished samples. To see a pool, plot the shard that holds set 0.")
	case d.sampler.Pool > 0:
		d.notef("The pool is too large to keep for the plot, which shows only the finished samples.")
	}
	return savePlot(d.String("plot"), panels...)
}

// selection shows the first set with its pool.
func (d *draw) selection() picture.Selection {
	set, pool, scene := d.plotted.Slice(0, 1), d.plotted.Pools[0], d.scene()
	scene.X, scene.LogWeights, scene.Trajectory = set.X, set.LogWeights, nil
	name := printable(d.sampler.Model.Name)
	if d.sets > 1 {
		name += fmt.Sprintf(", set %d", set.First)
	}
	scene.Title = fmt.Sprintf("%s: %d chosen from a pool of %d", name, set.N, len(pool.Strata))
	return picture.Selection{Scene: scene, Previews: pool.Previews, Strata: pool.Strata, Chosen: pool.Chosen}
}

// scene shows the samples that were kept.
func (d *draw) scene() picture.Scene {
	s, p := d.sampler, d.plotted
	scene := picture.Scene{
		Title: printable(s.Model.Name), Dim: p.Dim, X: p.X, LogWeights: p.LogWeights, Trajectory: p.Trajectory, Times: s.Times(),
		Columns: d.flow.Columns, Mean: d.flow.Mean, Scale: d.flow.Scale,
	}
	if m, ok := s.Model.Field.(*nets.Mixture); ok {
		spec := m.Spec()
		scene.Mixture = &picture.Mixture{
			Weights: spec.Weights, Means: spec.Means, Variances: spec.Variances, LogDensity: m.LogDensity, Draw: m.Draw,
		}
	}
	if len(p.Pools) > 0 {
		scene.Basis = p.Pools[0].Previews
	}
	if s.Repels() {
		scene.Title += fmt.Sprintf(": %s, SR %s", s.Objective, s.SR)
	}
	if p.LogWeights != nil {
		scene.Title += " (area = weight)"
	}
	return scene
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
	return saveBytes(path, data)
}

func saveBytes(path string, data []byte) error {
	return safefile.Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
