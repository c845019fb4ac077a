package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The matrices are those of Lavin and Gray (2016).
func TestTileTransformsMatchTheirMatrices(t *testing.T) {
	bt := [][]float64{{4, 0, -5, 0, 1, 0}, {0, -4, -4, 1, 1, 0}, {0, 4, -4, -1, 1, 0}, {0, -2, -1, 2, 1, 0}, {0, 2, -1, -2, 1, 0}, {0, 4, 0, -5, 0, 1}}
	at := [][]float64{{1, 1, 1, 1, 1, 0}, {0, 1, -1, 2, -2, 0}, {0, 1, 1, 4, 4, 0}, {0, 1, -1, 8, -8, 1}}
	const tiles, cols = 3, 2 * Lanes
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		offsets, work := rng.Perm(tiles*TilePoints), make([]float32, TileWork)
		for i := range offsets {
			offsets[i] *= cols
		}
		check := func(m [][]float64, got, given func(tile, element int) []float32) {
			for i := range tiles * len(m) * len(m) * cols {
				tile, element, want := i/cols%tiles, i/cols/tiles, 0.0
				for p := range TilePoints {
					want += m[element/len(m)][p/TileReach] * m[element%len(m)][p%TileReach] * float64(given(tile, p)[i%cols])
				}
				if x := float64(got(tile, element)[i%cols]); !(x-want < 1e-4 && want-x < 1e-4) {
					t.Fatalf("element %d of %d in tile %d is %v, want %v", element, len(m)*len(m), tile, x, want)
				}
			}
		}
		pixels, points := normals(rng, len(offsets)*cols, 1), View{make([]float32, TilePoints*(tiles*cols+1)), tiles*cols + 1}
		point := func(tile, p int) []float32 { return points.at(p, tile*cols).Data }
		EnterTiles(points, pixels, work, offsets, cols)
		check(bt, point, func(tile, p int) []float32 { return pixels[offsets[tile*TilePoints+p]:] })

		points.Data = normals(rng, len(points.Data), 1)
		LeaveTiles(pixels, points, work, offsets[:tiles*TileSide*TileSide], cols)
		check(at, func(tile, p int) []float32 { return pixels[offsets[tile*TileSide*TileSide+p]:] }, point)
	})
}

func TestMovesCopyTheirElementsAndNoOthers(t *testing.T) {
	runs := []Run{{0, 7, 3}, {10, 0, 2}, {20, 30, 21}, {90, 100, 1}, {85, 101, 1}}
	onEachBackend(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, step := range [][2]int{{1, 1}, {1, 2}, {2, 1}, {3, 1}} {
			dst, src := View{normals(rng, 3*91, 1), 91}, View{normals(rng, 3*102, 1), 102}
			want := slices.Clone(dst.Data)
			for row := range 3 {
				for _, r := range runs {
					for i := range r.Count {
						want[row*dst.Stride+r.To+i*step[0]] = src.Data[row*src.Stride+r.From+i*step[1]]
					}
				}
			}
			if NewMoves(runs, step[0], step[1]).Copy(dst, src, 3); !slices.Equal(dst.Data, want) {
				t.Errorf("with steps %v, got %v, want %v", step, dst.Data, want)
			}
		}
	})
}
