package samples

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

var extensions = []string{".csv", ".npz", ".safetensors"}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// save writes f, step sets at a time, and returns the file's bytes.
func save(t *testing.T, path string, f File, step int) []byte {
	t.Helper()
	w, err := Create(path, f.Header)
	must(t, err)
	for i, n := 0, step*f.N; i < f.Sets*f.N; i += n {
		var weights []float64
		if f.Weighted {
			weights = f.LogWeights[i : i+n]
		}
		must(t, w.Write(f.X[i*f.Dim:(i+n)*f.Dim], weights))
	}
	must(t, w.Commit())
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func readString(t *testing.T, data string) (*File, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "in")
	must(t, os.WriteFile(path, []byte(data), 0o600))
	return Read(path)
}

func TestRoundTrip(t *testing.T) {
	for name, want := range map[string]File{
		"plain": {Header: Header{Sets: 2, N: 2, Dim: 1}, X: []float32{1.234, math.MaxFloat32, 1e-45, math.Float32frombits(0x15ae43fd)}},
		"full": {
			Header: Header{
				Sets: 2, N: 1, Dim: 6, FirstSet: 7, Shape: []int{2, 3}, Weighted: true, Meta: []byte(`{"seed":1}`),
				Columns: []string{"=SUM(A1)", "a,\"b\"\r\nc", " größe ", "1.5", "NA", "p;q"},
			},
			X:          []float32{0.1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, -1e-9},
			LogWeights: []float64{math.Pi, -700},
		},
	} {
		for _, ext := range extensions {
			path := filepath.Join(t.TempDir(), name+ext)
			if !bytes.Equal(save(t, path, want, 1), save(t, path, want, 2)) {
				t.Errorf("%s%s: the bytes depend on the batches", name, ext)
			}
			if got, err := Read(path); err != nil || !reflect.DeepEqual(*got, want) {
				t.Errorf("%s%s: got %+v, %v; want %+v", name, ext, got, err, want)
			}
			if left, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*.tmp")); left != nil {
				t.Errorf("%s%s: left %v", name, ext, left)
			}
		}
	}
}

func TestNewCSV(t *testing.T) {
	var out strings.Builder
	w := NewCSV(&out, Header{Sets: 1, N: 2, Dim: 1, FirstSet: 3, Columns: []string{"=A1"}, Weighted: true})
	must(t, w.Write([]float32{0.1, -2}, []float64{0, 1.0 / 3}))
	must(t, w.Commit())
	if want := "set,sample,'=A1,log_weight\n3,0,0.1,0\n3,1,-2,0.3333333333333333\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	for want, x := range map[string][]float32{
		"only 1 of 2 sets":  {1, 2},
		"more than the 2":   {1, 2, 3, 4, 5, 6},
		"whole sets":        {1, 2, 3},
		"sample 1 of set 0": {1, float32(math.NaN()), 3, 4},
	} {
		for _, ext := range extensions {
			dir := t.TempDir()
			w, err := Create(filepath.Join(dir, "s"+ext), Header{Sets: 2, N: 2, Dim: 1, Weighted: true, Meta: []byte("{}")})
			must(t, err)
			_ = w.Write(x, make([]float64, len(x)))
			err = w.Commit()
			if left, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), want) || len(left) > 0 {
				t.Errorf("%s: got %v and files %v, want %q and none", ext, err, left, want)
			}
		}
	}
}

func TestCreateRefuses(t *testing.T) {
	for name, columns := range map[string][]string{"s.txt": nil, "reserved.csv": {"a", " Set"}, "twice.npz": {"a", "a"}, "short.csv": {"a"}} {
		if _, err := Create(filepath.Join(t.TempDir(), name), Header{Sets: 1, N: 1, Dim: 2, Columns: columns}); !fault.IsInput(err) {
			t.Errorf("%s: got %v, want bad input", name, err)
		}
	}
}

func TestRecordBesideCSV(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.csv")
	h := Header{Sets: 1, N: 2, Dim: 1, Weighted: true, Meta: []byte("{}")}
	save(t, path, File{Header: h, X: []float32{0.5, float32(math.Copysign(0, -1))}, LogWeights: []float64{math.Pi, 0}}, 1)
	for data, matches := range map[string]bool{
		"Set;Sample;x0;Log Weight\r\n0;1;0;0\r\n0;0;0,50;3,14159265358979\r\n": true,
		"set,sample,x0,log_weight\n0,0,0.5,3\n0,1,0,0\n":                       false,
	} {
		must(t, os.WriteFile(path, []byte(data), 0o600))
		if f, err := Read(path); err != nil || (f.Meta != nil) != matches || (f.Notes == nil) != matches {
			t.Errorf("%q: got %+v, %v; want a match: %t", data, f, err, matches)
		}
	}
	must(t, os.WriteFile(path+".json", []byte(`{"format":"sriw-samples","columns":0,"version":4}`), 0o600))
	if _, err := Read(path); !fault.IsInput(err) || !strings.Contains(err.Error(), "version 4, but this sriw reads up to version 3") {
		t.Errorf("got %v, want both versions named", err)
	}
}

func array(shape ...int) string { return string(npy.Header("|u1", shape)) + "\x01\x02\x03\x04" }

// tensors returns a safetensors file in which every tensor holds 1, 2, 3, 4.
func tensors(t *testing.T, shapes map[string][]int) string {
	t.Helper()
	f := &safetensors.File{Tensors: map[string]safetensors.Tensor{}}
	for name, shape := range shapes {
		f.Tensors[name] = safetensors.Tensor{Shape: shape, Data: []float32{1, 2, 3, 4}}
	}
	var out strings.Builder
	must(t, safetensors.Encode(&out, f))
	return out.String()
}

func TestReadForeign(t *testing.T) {
	for data, want := range map[string]Header{
		array(4):          {Sets: 1, N: 4, Dim: 1},
		array(2, 2):       {Sets: 1, N: 2, Dim: 2},
		array(2, 1, 2):    {Sets: 2, N: 1, Dim: 2},
		array(1, 1, 2, 2): {Sets: 1, N: 1, Dim: 4, Shape: []int{2, 2}},
		tensors(t, map[string][]int{"samples": {2, 2}}): {Sets: 1, N: 2, Dim: 2},

		"1,2\n3,4\n":                                  {Sets: 1, N: 2, Dim: 2},
		"set,a\n1,3\n0,1\n1,4\n0,2\n":                 {Sets: 2, N: 2, Dim: 1, Columns: []string{"a"}},
		"x0,sample,set\n4,1,6\n1,0,5\n3,0,6\n2,1,5\n": {Sets: 2, N: 2, Dim: 1, FirstSet: 5},
	} {
		if f, err := readString(t, data); err != nil || !reflect.DeepEqual(*f, File{Header: want, X: []float32{1, 2, 3, 4}}) {
			t.Errorf("%q: got %+v, %v; want %+v", data, f, err, want)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	const head = "set,sample,x0\n"
	for _, c := range [][2]string{
		{head + "0,0,1\n0,1,2\n1,0,3\n", "line 4: set 1 has 1 samples, but set 0 has 2"},
		{head + "0,0,1\n0,0,2\n", "line 3 repeats sample 0 of set 0 from line 2"},
		{head + "0,0,1\n0,1,\n", "line 3 has a missing value"},
		{head + "0.5,0,1\n", "line 2: set is 0.5"},
		{head + "0,0,1e39\n", "too large for float32"},
		{"x0,log_weight\n1,NA\n", `"log_weight" does not hold numbers`},
		{"set,Set,x0\n0,0,1\n", "two columns"},
		{"set,sample\n0,0\n", "no coordinates"},
		{"PK\x03\x04 cut short", "not a whole .npz"},
		{string(npy.Header("<f2", []int{1})) + "\x00\x7e", "not finite"},
		{tensors(t, map[string][]int{"x": {4}}), `no array called samples among ["x"]`},
		{tensors(t, map[string][]int{"samples": {2, 2}, "log_weight": {4}}), "log_weight has shape [4]"},
	} {
		if _, err := readString(t, c[0]); !fault.IsInput(err) || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%q: got %v, want bad input with %q", c[0], err, c[1])
		}
	}
}
