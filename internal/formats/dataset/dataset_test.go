package dataset

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func write(t *testing.T, path string, data []byte) string {
	tu.OK(t, os.MkdirAll(filepath.Dir(path), 0o755))
	tu.OK(t, os.WriteFile(path, data, 0o644))
	return path
}

func TestEveryFormGivesTheSameImages(t *testing.T) {
	dir, pixels, want := t.TempDir(), []byte{0, 51, 102, 255, 255, 0, 0, 51}, []float32{0, 0.2, 0.4, 1, 1, 0, 0, 0.2}
	idx := append([]byte{0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0, 2}, pixels...)
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	tu.Must(w.Write(idx))
	tu.OK(t, w.Close())
	for i, img := range images.FromPlanes(want, []int{1, 2, 2}) {
		write(t, filepath.Join(dir, "folder", []string{"bag", "coat"}[i], "a.PNG"), images.PNG(img))
	}
	write(t, filepath.Join(dir, "folder", "bag", "._a.png"), []byte("from a Mac"))
	for _, path := range []string{
		write(t, dir+"/idx", idx), write(t, dir+"/idx.gz", zipped.Bytes()), dir + "/folder",
		write(t, dir+"/bytes.npy", append(npy.Header("|u1", []int{2, 2, 2}), pixels...)),
		write(t, dir+"/floats.npy", tu.Must(binary.Append(npy.Header("<f4", []int{2, 2, 2, 1}), binary.LittleEndian, want))),
	} {
		s, _, err := Read(t.Context(), path, nil)
		tu.OK(t, err)
		if tu.Close(t, s.Pixels, want, 1e-6); s.Shape != [3]int{1, 2, 2} || (path == dir+"/folder") != slices.Equal(s.Labels, []string{"bag", "coat"}) {
			t.Errorf("%s has shape %v and labels %v", path, s.Shape, s.Labels)
		}
		small, _, err := Read(t.Context(), path, []int{1, 1})
		tu.OK(t, err)
		tu.Close(t, small.Pixels, []float32{0.4, 0.3}, 1e-3)
	}
	_, _, err := Read(t.Context(), write(t, dir+"/huge", []byte{0, 0, 8, 3, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 7}), nil)
	tu.Refused(t, err, "huge", "limit")
}

func TestChannelsLastAndClasses(t *testing.T) {
	s := tu.Must(array{[]int{1, 2, 1, 3}, []float32{-1, 0, 1, 1, -1, 0}}.images(nil))
	tu.Close(t, s.Pixels, []float32{0, 1, 0.5, 0, 1, 0.5}, 0)
	if classes, indices := Classes([]string{"10", "2", "10"}); !slices.Equal(classes, []string{"2", "10"}) || !slices.Equal(indices, []int{1, 0, 1}) {
		t.Errorf("got %v and %v", classes, indices)
	}
}
