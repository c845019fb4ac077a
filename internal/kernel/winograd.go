package kernel

// The transforms of Winograd's F(4×4, 3×3) turn the 6×6 pixels of a tile into 36 points, and those into 4×4 results.
// A pixel is a run of cols numbers, where Lanes divides cols. Row p of points holds point p of one tile after another.
const (
	TileSide   = 4
	TileReach  = 6
	TilePoints = TileReach * TileReach
	// TileWork is the length of the work space that the transforms need.
	TileWork = TilePoints * Lanes
)

// winogradFunc transforms whole tiles. pointStride is in bytes.
type winogradFunc func(points, pixels, work *float32, offsets *int, pointStride, tiles, cols int)

// combination sets a line to k₀·a + k₁·b + k₂·c + d, for four lines. The lines from TileReach on are the results.
type combination struct {
	result int
	k      [3]float64
	lines  [4]int
}

var (
	// entering holds the rows of Bᵀ.
	entering = []combination{
		{0, [3]float64{4, -5, 0}, [4]int{0, 2, 2, 4}},
		{1, [3]float64{-4, -4, 1}, [4]int{1, 2, 3, 4}},
		{2, [3]float64{4, -4, -1}, [4]int{1, 2, 3, 4}},
		{3, [3]float64{-2, -1, 2}, [4]int{1, 2, 3, 4}},
		{4, [3]float64{2, -1, -2}, [4]int{1, 2, 3, 4}},
		{5, [3]float64{4, -5, 0}, [4]int{1, 3, 3, 5}},
	}
	// leaving holds those of Aᵀ. The last two start from the first two.
	leaving = []combination{
		{1, [3]float64{-1, 2, -2}, [4]int{2, 3, 4, 1}},
		{2, [3]float64{1, 4, 4}, [4]int{2, 3, 4, 1}},
		{0, [3]float64{1, -3, -3}, [4]int{0, 3, 4, TileReach + 2}},
		{3, [3]float64{1, 6, -6}, [4]int{5, 3, 4, TileReach + 1}},
	}
)

// EnterTiles sets the points to Bᵀ·x·B. offsets has the place in pixels of each tile's 36 pixels x, row by row.
func EnterTiles(points View, pixels, work []float32, offsets []int, cols int) {
	if runTiles(active.enter, points, pixels, work, offsets, TilePoints, cols) {
		return
	}
	for i := range len(offsets) / TilePoints * cols {
		var tile [TilePoints]float32
		for p, at := range offsets[i/cols*TilePoints:][:TilePoints] {
			tile[p] = pixels[at+i%cols]
		}
		transformPure(&tile, entering)
		for p, x := range tile {
			points.Data[p*points.Stride+i] = x
		}
	}
}

// LeaveTiles writes Aᵀ·points·A. offsets has the place in pixels of each tile's 16 results, row by row.
func LeaveTiles(pixels []float32, points View, work []float32, offsets []int, cols int) {
	const results = TileSide * TileSide
	if runTiles(active.leave, points, pixels, work, offsets, results, cols) {
		return
	}
	for i := range len(offsets) / results * cols {
		var tile [TilePoints]float32
		for p := range tile {
			tile[p] = points.Data[p*points.Stride+i]
		}
		transformPure(&tile, leaving)
		for p, at := range offsets[i/cols*results:][:results] {
			pixels[at+i%cols] = tile[p/TileSide*TileReach+p%TileSide]
		}
	}
}

// runTiles checks the arguments of a vector kernel, and runs it if the backend has one.
func runTiles(run winogradFunc, points View, pixels, work []float32, offsets []int, perTile, cols int) bool {
	tiles := len(offsets) / perTile
	if tiles == 0 || cols%Lanes != 0 {
		panic("kernel: there is no tile, or its pixels fill no whole vectors")
	}
	first := points.first(TilePoints, tiles*cols)
	_, last := work[TileWork-1], pixels[cols-1:]
	for _, at := range offsets {
		_ = last[at]
	}
	if run != nil {
		run(first, &pixels[0], &work[0], &offsets[0], 4*points.Stride, tiles, cols)
	}
	return run != nil
}

// transformPure combines a tile's rows, and then its columns.
func transformPure(tile *[TilePoints]float32, combinations []combination) {
	combine := func(first, step int) {
		var lines [2 * TileReach]float64
		for i := range TileReach {
			lines[i] = float64(tile[first+i*step])
		}
		for _, c := range combinations {
			x := float32(c.k[0]*lines[c.lines[0]] + c.k[1]*lines[c.lines[1]] + c.k[2]*lines[c.lines[2]] + lines[c.lines[3]])
			tile[first+c.result*step], lines[TileReach+c.result] = x, float64(x)
		}
	}
	for column := range TileReach {
		combine(column, TileReach)
	}
	for row := range combinations {
		combine(row*TileReach, 1)
	}
}
