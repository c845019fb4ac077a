package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/sriw-flow/sriw/internal/picture"
	"github.com/sriw-flow/sriw/internal/safefile"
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
		if d.sampler.N*d.flow.Model.Field.Dim()*len(d.sampler.Times()) <= plottedValues {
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
	return savePlot(d.String("plot"), d.scene())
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
