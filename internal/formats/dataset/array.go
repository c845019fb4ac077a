package dataset

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// array is the contents of an IDX or .npy file.
type array struct {
	shape []int
	data  []float32
}

func isIDX(data []byte) bool { return len(data) > 3 && data[0] == 0 && data[1] == 0 && data[2] == 8 }

// decodeIDX reads an array of unsigned bytes, the only type in common use.
func decodeIDX(data []byte) (a array, err error) {
	if !isIDX(data) || len(data) < 4+4*int(data[3]) {
		return a, fault.Input("not a whole IDX file of bytes")
	}
	for axis := range int(data[3]) {
		a.shape = append(a.shape, int(binary.BigEndian.Uint32(data[4+4*axis:])))
	}
	a.data, err = npy.ValuesUpTo[float32]("|u1", a.shape, data[4+4*len(a.shape):], limit.IDXValues)
	return a, err
}

func (a array) images(size []int) (*Set, error) {
	colours := func(n int) bool { return n == 1 || n == 3 }
	s, shape := &Set{Pixels: a.data}, a.shape
	switch {
	case len(a.data) > 0 && len(shape) == 3:
		s.Shape = [3]int{1, shape[1], shape[2]}
	case len(a.data) > 0 && len(shape) == 4 && colours(shape[1]):
		s.Shape = [3]int(shape[1:])
	case len(a.data) > 0 && len(shape) == 4 && colours(shape[3]):
		s.Shape, s.Pixels = [3]int{shape[3], shape[1], shape[2]}, make([]float32, len(a.data))
		area, c := shape[1]*shape[2], shape[3]
		for i, x := range a.data {
			s.Pixels[i-i%(area*c)+i%c*area+i/c%area] = x
		}
	default:
		return nil, fault.Input("shape %.60s is not images: expected [count, height, width], or 1 or 3 channels before or after the last two", fmt.Sprint(shape))
	}
	low, high := slices.Min(s.Pixels), slices.Max(s.Pixels)
	switch {
	case low >= 0 && high <= 1:
		low, high = 0, 1
	case low >= -1 && high <= 1:
		low, high = -1, 1
	case low >= 0 && high <= 255 && !slices.ContainsFunc(s.Pixels, func(x float32) bool { return x != float32(int(x)) }):
		low, high = 0, 255
	default:
		return nil, fault.Input("pixels run from %v to %v: scale them to 0 to 1, −1 to 1, or whole numbers from 0 to 255", low, high)
	}
	for i, x := range s.Pixels {
		s.Pixels[i] = (x - low) / (high - low)
	}
	if size == nil {
		return s, nil
	}
	resized := &Set{Shape: [3]int{s.Shape[0], size[0], size[1]}}
	if err := resized.reserve(shape[0]); err != nil {
		return nil, err
	}
	for one := range slices.Chunk(s.Pixels, len(s.Pixels)/shape[0]) {
		resized.Pixels = append(resized.Pixels, images.Planes(images.FromPlanes(one, s.Shape[:])[0], resized.Shape[:])...)
	}
	return resized, nil
}
