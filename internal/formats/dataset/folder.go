package dataset

import (
	"cmp"
	"context"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// listFolder returns the images in a folder or, with their classes, in its subfolders.
func listFolder(dir string, deeper bool) (paths, labels []string, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, nil, fault.Input("%w", err)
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
