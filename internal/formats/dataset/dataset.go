// Package dataset reads collections of images: IDX files, .npy arrays, and
// folders of PNG and JPEG files.
package dataset

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// Set is images of one shape, [channels, height, width], with pixels from 0 to 1.
type Set struct {
	Shape  [3]int
	Pixels []float32
	// Labels has each image's class, or is nil.
	Labels []string
}

// load reads a file, and unpacks it if it is gzipped.
func load(path string) ([]byte, error) {
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil || !bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		return data, err
	}
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(r, int64(limit.IDXValues)+1024))
	}
	if err == nil && len(data) == limit.IDXValues+1024 {
		err = memory.Exceeded("it holds more than the limit of %d bytes", limit.IDXValues)
	}
	if err != nil {
		return nil, fault.Input("%s cannot be unpacked: %w", path, err)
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

func (s *Set) reserve(count int) error {
	if err := cmp.Or(limit.Range("the images' height", s.Shape[1], 1, limit.ImageSide), limit.Range("the images' width", s.Shape[2], 1, limit.ImageSide),
		memory.Range("the number of values in all images", count*s.Shape[0]*s.Shape[1]*s.Shape[2], 1, limit.HeldValues)); err != nil {
		return fault.Input("%w: give a smaller --size, such as 32x32", err)
	}
	s.Pixels = make([]float32, 0, count*s.Shape[0]*s.Shape[1]*s.Shape[2])
	return nil
}
