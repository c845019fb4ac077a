package samples

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// inParts reads a file as if it were too large to read whole.
func inParts(path string, size int64) (*File, error) {
	defer func(whole *int, part int64) { wholeBytes, partBytes = whole, part }(wholeBytes, partBytes)
	wholeBytes, partBytes = new(int), size
	var all File
	f, err := Scan(path, func(h Header, x, logWeights []float64) error {
		if h.Kinds != nil {
			all.Values = append(all.Values, x...)
		}
		all.X, all.LogWeights = convert(all.X, x), append(all.LogWeights, logWeights...)
		return nil
	})
	if err == nil {
		f.X, f.Values, f.LogWeights = all.X, all.Values, all.LogWeights
	}
	return f, err
}

func TestLargeFiles(t *testing.T) {
	want := File{
		Header: Header{Sets: 5, N: 2, Dim: 2, FirstSet: 9, Shape: []int{1, 2}, Columns: []string{"two\nlines", "b"}, Meta: []byte(`{"seed":1}`)},
		X:      tu.Normals(1, 20),
	}
	for _, extension := range extensions {
		path := filepath.Join(t.TempDir(), "s"+extension)
		data := save(t, path, want, 1)
		if got, err := inParts(path, 30); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v and %v", extension, got, err)
		}
		damaged := [][]byte{data[:len(data)-30]}
		switch lines := bytes.SplitAfter(data, []byte("\n")); extension {
		case ".csv":
			damaged = append(damaged, bytes.Join(slices.Concat(lines[:4], lines[6:]), nil), bytes.Replace(data, []byte("\n12,1,"), []byte("\n12,1,x"), 1))
		case ".npz":
			flipped := bytes.Clone(data)
			flipped[bytes.LastIndex(data, []byte("NUMPY"))+131] ^= 1
			damaged = append(damaged, flipped)
		}
		for _, data := range damaged {
			tu.OK(t, os.WriteFile(path, data, 0o600))
			_, err := inParts(path, 30)
			tu.Refused(t, err, path, "as sriw wrote it")
		}
	}
}

func TestALargeArrayIsNotTakenForATable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.npy")
	tu.OK(t, os.WriteFile(path, append(npy.Header("<f4", []int{1, 2, 2}), make([]byte, 16)...), 0o600))
	_, err := inParts(path, 30)
	tu.Refused(t, err, path, "for a .npy array")
}
