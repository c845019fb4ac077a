package picture

import (
	"math"
	"testing"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// twoStrata has strata of 1 and 3 candidates, which are numbered in another order than their samples.
func twoStrata() Selection {
	return Selection{
		Scene:    Scene{Dim: 2, X: []float32{-5, 1, 4, 2}},
		Previews: []float32{3, 0, -4, 0, 3, 1, 2, 1}, Strata: []int{0, 1, 0, 0}, Chosen: []int{1, 3},
	}
}

func TestASampleIsTiedToItsPreviewAndItsAreaIsItsWeight(t *testing.T) {
	p, _, err := twoStrata().build()
	tu.OK(t, err)
	var record recorder.Canvas
	page := draw.NewCanvas(&record, panelWidth, panelWidth)
	p.Draw(page)
	var discs []vg.PathComp
	segments := map[[2]vg.Point]bool{}
	for _, action := range record.Actions {
		stroke, ok := action.(*recorder.Stroke)
		if !ok || len(stroke.Path) < 2 {
			continue
		}
		if end := stroke.Path[1]; end.Type == vg.ArcComp {
			discs = append(discs, end)
		} else {
			segments[[2]vg.Point{stroke.Path[0].Pos, end.Pos}] = true
		}
	}
	if len(discs) != 2+4+2 {
		t.Fatalf("%d discs for 2 samples, 4 previews and 2 choices", len(discs))
	}
	tu.Near(t, "the ratio of the areas", math.Pow(float64(discs[1].Radius/discs[0].Radius), 2), 3, 1e-9)
	area := p.DataCanvas(page)
	x, y := p.Transforms(&area)
	for i, tie := range [][2]vg.Point{{{X: x(-4), Y: y(0)}, {X: x(-5), Y: y(1)}}, {{X: x(2), Y: y(1)}, {X: x(4), Y: y(2)}}} {
		if !segments[tie] || discs[i].Pos != tie[1] {
			t.Errorf("sample %d is not at the end of a line from its preview", i)
		}
	}
}

func TestAnInfinitePreviewIsRefused(t *testing.T) {
	sel := twoStrata()
	sel.Previews[0] = float32(math.Inf(1))
	if _, err := Render("png", sel); err == nil {
		t.Error("no error")
	}
}
