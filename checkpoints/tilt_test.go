package checkpoints

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
)

func TestDamagedTiltsAreRefused(t *testing.T) {
	data := tu.Must(os.ReadFile("../cmd/sriw/testdata/v3/tilt.safetensors"))
	tu.Must(decodeTilt(data))
	for pattern, damage := range map[string]string{
		`"noise"`:           `"other"`,
		`"share":[^,]*`:     `"share":7`,
		`"along":[^,]*`:     `"along":0`,
		`"mean":\[[^\]]*\]`: `"mean":[]`,
		`"mean":\[`:         `"mean":[1e99,`,
		`"none"`:            `"dpp"`,
		`"steps":\d+`:       `"steps":2000000000`,
		`"relative":[^,]*`:  `"relative":-2`,
		`\}$`:               ``,
	} {
		file := tu.Must(safetensors.Decode(data))
		file.Metadata["tilt"] = regexp.MustCompile(pattern).ReplaceAllString(file.Metadata["tilt"], damage)
		var damaged bytes.Buffer
		tu.OK(t, safetensors.Encode(&damaged, file))
		_, err := decodeTilt(damaged.Bytes())
		tu.Refused(t, err, "damaged")
	}
}

// inSubspace is a tilt of ring2 along one oblique direction.
func inSubspace() *Tilt {
	t := tu.Must(LoadTilt("../cmd/sriw/testdata/v3/tilt.safetensors"))
	t.Noise = &joint.Tilt{
		Components: []joint.TiltComponent{{Share: 1, Mean: []float32{4}, Along: 1, Across: 1}},
		Basis:      [][]float32{{0.6, 0.8}},
	}
	return t
}

func TestABasisIsSavedAndFingerprinted(t *testing.T) {
	tilt, path := inSubspace(), filepath.Join(t.TempDir(), "tilt.safetensors")
	tilt.Screen, tilt.Search.Gradients = &Screen{PreviewCost: 4, Shift: 0.1, Width: 0.2}, 7
	tu.OK(t, tilt.Save(path))
	if loaded := tu.Must(LoadTilt(path)); !reflect.DeepEqual(loaded, tilt) {
		t.Errorf("saved %+v, but loaded %+v", tilt, loaded)
	}
	before := tilt.NoiseFingerprint()
	if tilt.Noise.Basis[0] = []float32{0.8, 0.6}; tilt.NoiseFingerprint() == before {
		t.Error("the fingerprint ignores the basis")
	}
}

func TestADamagedBasisIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tilt.safetensors")
	tu.OK(t, inSubspace().Save(path))
	basis := func(shape []int, data ...float32) func(*safetensors.File) {
		return func(f *safetensors.File) { f.Tensors["basis"] = safetensors.Tensor{Shape: shape, Data: data} }
	}
	for _, damage := range []func(*safetensors.File){
		basis([]int{1, 2}, 0.6, 0.7),
		basis([]int{1, 2}, 1, float32(math.NaN())),
		basis([]int{2, 2}, 1, 0, 0, 1),
		basis([]int{2}, 0.6, 0.8),
		basis([]int{1, 0}),
		func(f *safetensors.File) { delete(f.Tensors, "basis") },
		func(f *safetensors.File) { f.Metadata["version"] = "3" },
		func(f *safetensors.File) { f.Metadata["tilt"] = `{"noise_shape":[3,3],` + f.Metadata["tilt"][1:] },
	} {
		file := tu.Must(safetensors.Decode(tu.Must(os.ReadFile(path))))
		damage(file)
		var damaged bytes.Buffer
		tu.OK(t, safetensors.Encode(&damaged, file))
		_, err := decodeTilt(damaged.Bytes())
		tu.Refused(t, err, "damaged")
	}
}

func TestATiltWithNoBasisIsSavedAsItWasReleased(t *testing.T) {
	released, path := "../cmd/sriw/testdata/v3/tilt.safetensors", filepath.Join(t.TempDir(), "tilt.safetensors")
	tilt := tu.Must(LoadTilt(released))
	tu.OK(t, tilt.Save(path))
	if !bytes.Equal(tu.Must(os.ReadFile(path)), tu.Must(os.ReadFile(released))) {
		t.Error("the file has changed")
	}
	if got := tilt.NoiseFingerprint(); got != "639391d640b30530" {
		t.Errorf("the fingerprint has changed to %s", got)
	}
}
