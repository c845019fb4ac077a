package picture

import (
	"cmp"
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// Selection shows how one set was chosen from its pool: the previews, coloured
// by stratum, and each finished sample, tied to its preview. The Scene holds
// that set. One dimension is drawn with a row for each stratum.
type Selection struct {
	Scene
	// Previews holds a state for each candidate, and Strata the stratum of each.
	Previews []float32
	Strata   []int
	// Chosen holds the candidate that each sample came from.
	Chosen []int
}

// stratum is a group of previews, and the sample that stands for them.
type stratum struct {
	previews       plotter.XYs
	chosen, sample plotter.XY
	colour         color.NRGBA
}

// haze is the colour of the density, pale so that the strata's own colours can be told apart.
var haze = color.RGBA{0xcf, 0xd4, 0xdb, 0xff}

func (sel Selection) build() (*plot.Plot, vg.Length, error) {
	v := sel.view()
	previews, samples := v.projectAll(sel.Previews), v.projectAll(sel.X)
	points := slices.Concat(previews, samples)
	if _, err := plotter.CopyXYs(points); err != nil { // It refuses what is not finite.
		return nil, 0, err
	}
	strata := sel.group(previews, samples)
	low, high := v.frame(points, sel.Mixture)
	if sel.Mixture == nil { // A mixture's frame already has room for the discs.
		x, y := 0.05*(high.X-low.X), 0.05*(high.Y-low.Y)
		low, high = plotter.XY{X: low.X - x, Y: low.Y - y}, plotter.XY{X: high.X + x, Y: high.Y + y}
	}
	p := newPlot(sel.Title, v.labels[0], v.labels[1])
	if v.time {
		stack(strata)
		low, high = plotter.XY{X: low.Y, Y: -0.7}, plotter.XY{X: high.Y, Y: float64(len(strata)) - 0.3}
		p.X.Label.Text, p.Y.Label.Text, p.Y.Tick.Marker = v.labels[1], "a row for each stratum", plot.ConstantTicks{}
	}
	if sel.Mixture != nil {
		logDensity := v.logDensity(sel.Mixture)
		if againstTime := logDensity; v.time {
			logDensity = func(p plotter.XY) float64 { return againstTime(plotter.XY{X: 1, Y: p.X}) }
		}
		p.Add(plotter.NewImage(shade(logDensity, low, high, haze), low.X, low.Y, high.X, high.Y))
	}
	p.Add(strataMarks{strata: strata, pool: len(previews)})
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = low.X, high.X, low.Y, high.Y
	if v.time {
		v.columns[1].mark(&p.X, true)
	} else {
		v.columns[0].mark(&p.X, true)
		v.columns[1].mark(&p.Y, false)
	}
	return p, panelWidth, nil
}

// group returns the strata, in the order of their samples.
func (sel Selection) group(previews, samples plotter.XYs) []stratum {
	members := map[int]plotter.XYs{}
	for i, h := range sel.Strata {
		members[h] = append(members[h], previews[i])
	}
	strata := make([]stratum, len(sel.Chosen))
	for i, candidate := range sel.Chosen {
		strata[i] = stratum{
			previews: members[sel.Strata[candidate]], chosen: previews[candidate], sample: samples[i],
			colour: strataColours[i%len(strataColours)],
		}
	}
	return strata
}

// stack lays strata of one dimension, whose values are in Y, in rows of rising value.
func stack(strata []stratum) {
	slices.SortStableFunc(strata, func(a, b stratum) int { return cmp.Compare(a.chosen.Y, b.chosen.Y) })
	for row := range strata {
		s := &strata[row]
		move := func(p plotter.XY) plotter.XY { return plotter.XY{X: p.Y, Y: float64(row)} }
		for i, p := range s.previews {
			s.previews[i] = move(p)
		}
		s.chosen, s.sample = move(s.chosen), move(s.sample)
	}
}

// strataColours are far enough apart to be told from each other. More strata repeat them.
var strataColours = []color.NRGBA{
	{0x1f, 0x63, 0xc6, 0xff}, {0xf0, 0x7f, 0x13, 0xff}, {0x23, 0x96, 0x3f, 0xff}, {0xd2, 0x22, 0x2d, 0xff},
	{0x85, 0x45, 0xc9, 0xff}, {0x85, 0x52, 0x2c, 0xff}, {0xee, 0x6b, 0xbd, 0xff}, {0x14, 0xb5, 0xc8, 0xff},
	{0xb0, 0xae, 0x12, 0xff}, {0x4a, 0x55, 0x68, 0xff},
}

func (sel Selection) key() plot.Legend {
	key := newPlot("", "", "").Legend
	key.Left, key.Padding = true, 4
	key.Add(fmt.Sprintf("a rough preview, one of %d; its colour is its stratum", len(sel.Strata)), swatch{paintPreview, 2.4})
	key.Add("the preview chosen from a stratum, tied to its sample", swatch{paintChosen, 2.8})
	key.Add("a finished sample; area and weight follow its stratum's share of the pool", swatch{paintSample, 5.2})
	if sel.Mixture != nil {
		key.Add("the model's log density", swatch{paintHaze, 5.2})
	}
	return key
}
