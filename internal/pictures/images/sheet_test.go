package images

import (
	"image"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestBarsAreInProportionToShares(t *testing.T) {
	img := image.NewGray(image.Rect(0, 0, 10, 10))
	sheet := Sheet([]Strip{{Images: []image.Image{img, img, img}, Shares: []float64{0.1, 0.4, 0.5}}})
	size, areas := sheet.Bounds().Size(), make([]float64, 3)
	for i := range size.X * size.Y {
		if x := i % size.X; sheet.At(x, i/size.X) == barColour {
			areas[3*x/size.X]++
		}
	}
	tu.Close(t, []float64{areas[0] / areas[2], areas[1] / areas[2]}, []float64{0.2, 0.8}, 0.01)
	for share, want := range map[float64]string{3.0 / 32: "share 9.4%", 5e-4: "share 0.05%", 1e-5: "share <0.01%"} {
		if got := shareText(share); got != want {
			t.Errorf("%v reads %q, not %q", share, got, want)
		}
	}
}
