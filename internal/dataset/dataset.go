// Package dataset reads collections of images: IDX files, .npy arrays, and
// folders of PNG and JPEG files.
package dataset

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/images"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/npy"
	"github.com/sriw-flow/sriw/internal/safefile"
	"github.com/sriw-flow/sriw/internal/table"
)

// Set is images of one shape, [channels, height, width], with pixels from 0 to 1.
type Set struct {
	Shape  [3]int
	Pixels []float32
	// Labels has each image's class, or is nil.
	Labels []string
}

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
	a.data, err = npy.Values[float32]("|u1", a.shape, data[4+4*len(a.shape):])
	return a, err
}

// load reads a file, and unpacks it if it is gzipped.
func load(path string) ([]byte, error) {
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil || !bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		return data, err
	}
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(r, limit.FileNumbers+1024))
	}
	if err == nil && len(data) == limit.FileNumbers+1024 {
		err = fmt.Errorf("it holds more than the limit of %d bytes", limit.FileNumbers)
	}
	if err != nil {
		return nil, fault.Input("%s cannot be unpacked: %v", path, err)
	}
	return data, nil
}

// Read returns the images at a path, resized to size ([height, width]) if that
// is not nil. For a file that holds something else, such as a table, it
// returns that file's bytes instead.
func Read(ctx context.Context, path string, size []int) (s *Set, other []byte, err error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		s, err := readFolder(ctx, path, size)
		return s, nil, err
	}
	data, err := load(path)
	if err != nil {
		return nil, nil, err
	}
	var a array
	if isIDX(data) {
		a, err = decodeIDX(data)
	} else if wide, err := npy.Decode(data); err == nil && len(wide.Shape) > 2 {
		a = array{wide.Shape, make([]float32, len(wide.Data))}
		for i, x := range wide.Data {
			a.data[i] = float32(x)
		}
	} else {
		return nil, data, nil
	}
	if err == nil {
		s, err = a.images(size)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil, nil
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

func (s *Set) reserve(count int) error {
	if err := cmp.Or(limit.Range("the images' height", s.Shape[1], 1, limit.ImageSide), limit.Range("the images' width", s.Shape[2], 1, limit.ImageSide),
		limit.Range("the number of values in all images", count*s.Shape[0]*s.Shape[1]*s.Shape[2], 1, limit.HeldValues)); err != nil {
		return fault.Input("%w: give a smaller --size, such as 32x32", err)
	}
	s.Pixels = make([]float32, 0, count*s.Shape[0]*s.Shape[1]*s.Shape[2])
	return nil
}

// listFolder returns the images in a folder or, with their classes, in its subfolders.
func listFolder(dir string, deeper bool) (paths, labels []string, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, nil, fault.Input("%v", err)
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		switch info, err := os.Stat(path); {
		case err != nil || strings.HasPrefix(name, ".") || name == "__MACOSX":
		case info.IsDir() && deeper:
			more, _, err := listFolder(path, false)
			if err != nil {
				return nil, nil, err
			}
			paths, labels = append(paths, more...), append(labels, slices.Repeat([]string{name}, len(more))...)
		case slices.Contains([]string{".png", ".jpg", ".jpeg"}, strings.ToLower(filepath.Ext(name))):
			paths = append(paths, path)
		}
	}
	if labels != nil && len(labels) != len(paths) {
		return nil, nil, fault.Input("%s has images both in folders of classes and beside them: move those into a class", dir)
	}
	return paths, labels, nil
}

func readFolder(ctx context.Context, dir string, size []int) (*Set, error) {
	paths, labels, err := listFolder(dir, true)
	if err != nil {
		return nil, err
	}
	if paths == nil {
		return nil, fault.Input("%s holds no PNG or JPEG files, and neither do its folders", dir)
	}
	s, grey := &Set{Labels: labels}, true
	for i, path := range paths {
		img, err := images.Read(path)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		found := img.Bounds().Size()
		if i == 0 {
			if s.Shape = [3]int{3, found.Y, found.X}; size != nil {
				s.Shape = [3]int{3, size[0], size[1]}
			}
			if err := s.reserve(len(paths)); err != nil {
				return nil, err
			}
		}
		if size == nil && found != image.Pt(s.Shape[2], s.Shape[1]) {
			return nil, fault.Input("%s has another size than %s: give one --size for all, such as 32x32", path, paths[0])
		}
		planes := images.Planes(img, s.Shape[:])
		grey, s.Pixels = grey && slices.Equal(planes[len(planes)/3:], planes[:len(planes)/3*2]), append(s.Pixels, planes...)
	}
	if area := s.Shape[1] * s.Shape[2]; grey {
		for i := range paths {
			copy(s.Pixels[i*area:][:area], s.Pixels[3*i*area:])
		}
		s.Shape[0], s.Pixels = 1, s.Pixels[:len(paths)*area]
	}
	return s, nil
}

// ReadLabels reads an IDX file, or a table or array of one column.
func ReadLabels(path string) (labels []string, err error) {
	data, err := load(path)
	if err != nil {
		return nil, err
	}
	if isIDX(data) {
		a, err := decodeIDX(data)
		if err != nil || len(a.shape) != 1 {
			return nil, fault.Input("%s is not a whole IDX file of labels", path)
		}
		for _, label := range a.data {
			labels = append(labels, strconv.Itoa(int(label)))
		}
		return labels, nil
	}
	t, err := table.Decode(path, data)
	if err != nil {
		return nil, err
	}
	if len(t.Names) != 1 {
		return nil, fault.Input("%s has %d columns, but labels are one column", path, len(t.Names))
	}
	return t.Strings(t.Names[0])
}

// Classes returns the distinct labels, sorted as numbers if all are, and each label's index among them.
func Classes(labels []string) (classes []string, indices []int) {
	classes = slices.Compact(slices.Sorted(slices.Values(labels)))
	number := func(s string) (float64, bool) {
		x, err := strconv.ParseFloat(s, 64)
		return x, err == nil
	}
	if !slices.ContainsFunc(classes, func(s string) bool { _, ok := number(s); return !ok }) {
		slices.SortStableFunc(classes, func(a, b string) int {
			x, _ := number(a)
			y, _ := number(b)
			return cmp.Compare(x, y)
		})
	}
	index := map[string]int{}
	for k, class := range classes {
		index[class] = k
	}
	for _, label := range labels {
		indices = append(indices, index[label])
	}
	return classes, indices
}
