package subspace

import "math"

// LowFrequencies returns at most some directions for noise shaped like an image: in each channel, the cosines of the
// lowest k×k frequencies. The last two axes are the height and the width, unless the last is so short that it holds
// the channels. It returns nil if the shape is no image's, or has too many channels.
func LowFrequencies(shape []int, most int) Basis {
	inner := 1 // the channels after the plane
	if len(shape) == 3 && shape[2] <= 4 {
		shape, inner = shape[:2], shape[2]
	}
	if len(shape) < 2 {
		return nil
	}
	height, width, outer := shape[len(shape)-2], shape[len(shape)-1], 1
	for _, length := range shape[:len(shape)-2] {
		outer *= length
	}
	side := min(int(math.Sqrt(float64(most/(outer*inner)))), height, width)
	if min(height, width) < 8 {
		return nil
	}
	cosine := func(frequency, i, n int) float64 {
		return math.Cos(math.Pi * float64(frequency) * (float64(i) + 0.5) / float64(n))
	}
	var b Basis
	for sum := range 2*side - 1 { // The lowest come first.
		for down := max(0, sum-side+1); down <= min(sum, side-1); down++ {
			for channel := range outer * inner {
				v := make([]float32, outer*height*width*inner)
				for p := range height * width {
					v[(channel/inner*height*width+p)*inner+channel%inner] = float32(cosine(down, p/width, height) * cosine(sum-down, p%width, width))
				}
				Normalize(v)
				b = append(b, v)
			}
		}
	}
	return b
}
