package views

import (
	"context"
	"image/color"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

func TestNoiseShapedLikeAnImageIsDrawnAsOne(t *testing.T) {
	row := make([]float32, 2*4*4)
	row[0], row[31] = 0.6, -0.8 // the first corner of one channel, and the last of the other
	tilt := &checkpoints.Tilt{NoiseShape: []int{2, 4, 4}, Noise: &joint.Tilt{
		Components: []joint.TiltComponent{{Share: 1, Mean: []float32{-3}}}, Basis: [][]float32{row},
	}}
	path := filepath.Join(t.TempDir(), "directions.png")
	tu.OK(t, PlotTilt(context.Background(), path, tilt, nil, nil))
	sheet := tu.Must(images.Read(path))
	var orange []bool
	for _, at := range [][2]int{{10, 30}, {200, 110}, {10, 150}, {200, 230}} { // those corners of the mean, and of the direction
		c := color.RGBAModel.Convert(sheet.At(at[0], at[1])).(color.RGBA)
		orange = append(orange, c.R > c.B)
	}
	if !slices.Equal(orange, []bool{false, true, true, false}) {
		t.Errorf("the corners that are orange: %v", orange)
	}
}
