package runs_test

import (
	"context"
	"encoding/binary"
	"errors"
	"image"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/internal/testing/testserver"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

// formula is a field that gives coordinate j of a state from that coordinate alone.
type formula func(x, t float32, j int) float32

func (f formula) Velocity(_ context.Context, dst, x, t []float32) error {
	dim := len(x) / len(t)
	for i := range x {
		dst[i] = f(x[i], t[i/dim], i%dim)
	}
	return nil
}

// between is the velocity from N(source, 1) to N(mean, sd²), for independent pairs.
func between(source, mean, sd, x, t float32) float32 {
	return mean - source + (t*sd*sd-(1-t))/(t*t*sd*sd+(1-t)*(1-t))*(x-t*mean-(1-t)*source)
}

func served(
	t *testing.T, shape []int, o model.Options, field func(map[string]any) testserver.Field,
) (*runs.Run, *strings.Builder) {
	server := httptest.NewServer(testserver.Model{Shape: shape, Binary: true, Field: field})
	t.Cleanup(server.Close)
	run, log := runs.New(tu.Must(model.Open(t.Context(), server.URL+"/v2/models/m", o))), new(strings.Builder)
	run.Log, run.Steps = slog.New(slog.NewTextHandler(log, nil)), 10
	return run, log
}

func always(f formula) func(map[string]any) testserver.Field {
	return func(map[string]any) testserver.Field { return f }
}

func TestAReflowedModelOrAnotherSourceGetsOneWarning(t *testing.T) {
	for name, f := range map[string]formula{
		"reflowed":       func(x, t float32, _ int) float32 { return 2 + 0.5*(x-2*t)/(1+0.5*t) }, // z → 2 + 1.5·z
		"another source": func(x, t float32, _ int) float32 { return between(3, 2, 0.5, x, t) },
	} {
		run, log := served(t, []int{2}, model.Options{}, always(f))
		tu.OK(t, run.Review(t.Context()))
		got := log.String()
		if strings.Count(got, "WARN") != 1 || !strings.Contains(got, "use --pool") || !strings.Contains(got, "--noise") {
			t.Errorf("%s: %s", name, got)
		}
		log.Reset()
		run.Settings = run.WithPool(32)
		tu.OK(t, run.Review(t.Context()))
		if got := log.String(); strings.Contains(got, "use --pool") || !strings.Contains(got, "no harm") {
			t.Errorf("%s, with a pool: %s", name, got)
		}
	}
}

func TestGuidanceHoldsUnderConventionsAndRaisesNoWarning(t *testing.T) {
	o := model.Options{Condition: "a", Guidance: 9}
	o.FlipTime, o.TimeScale, o.Predicts = true, 1000, flow.PredictsData
	run, log := served(t, []int{2}, o, func(parameters map[string]any) testserver.Field {
		mean, mistake := float32(0), float32(0)
		if parameters["condition"] == "a" {
			mean, mistake = 1, 0.2
		}
		return formula(func(x, clock float32, _ int) float32 {
			t := 1 - clock/1000
			return x + (1-t)*(between(0, mean, 1, x, t)+mistake*x)
		})
	})
	v := make([]float32, 2)
	tu.OK(t, run.Model.Field.Velocity(t.Context(), v, []float32{0, 1}, []float32{0.5}))
	tu.Close(t, v, []float32{9, 9 * 1.2}, 1e-4)
	tu.OK(t, run.Review(t.Context()))
	if log.Len() > 0 {
		t.Error(log)
	}
}

func TestPixelsAreDrawnInTheirOwnRange(t *testing.T) {
	for _, c := range []struct {
		shape        []int
		black, white float32
		stride       int // between the channels
	}{{[]int{3, 6, 6}, -1, 1, 36}, {[]int{6, 6, 3}, 0, 1, 1}, {[]int{3, 6, 6}, 0, 255, 36}} {
		run, log := served(t, c.shape, model.Options{}, always(func(x, t float32, j int) float32 {
			if j/c.stride%3 == 0 {
				return between(0, c.white, 1e-3, x, t)
			}
			return between(0, c.black, 1e-3, x, t)
		}))
		dir := t.TempDir()
		run.Objective, run.Sets, run.Images, run.Plot = "none", 7, dir, filepath.Join(dir, "sheet.png")
		tu.Must(run.Save(t.Context(), filepath.Join(dir, "samples.npz")))
		for _, name := range []string{"0-0.png", "6-9.png"} {
			tu.Close(t, images.Planes(tu.Must(images.Read(filepath.Join(dir, name))), []int{3, 1, 1}), []float32{1, 0, 0}, 0.01)
		}
		tu.Must(images.Read(run.Plot))
		if strings.Count(log.String(), "as black") != 1 {
			t.Error(log)
		}
	}
	for _, shape := range [][]int{{4, 8, 8}, {3, 64}, {1, 1, 64}, {64}} {
		if _, ok := model.PixelsOf(shape, false); ok {
			t.Errorf("%v was taken for a picture", shape)
		}
	}
}

func TestSamplesAreNeverLostToAPicture(t *testing.T) {
	for _, goodCalls := range []int{0, 2} {
		run, calls := runs.New(tu.Must(model.Open(t.Context(), "ring2", model.Options{}))), 0
		run.Model.Decode = func(_ context.Context, x []float32) ([]image.Image, error) {
			if calls++; calls > goodCalls {
				return nil, errors.New("no decoder")
			}
			return images.FromPlanes(x, []int{1, 1, 2}), nil
		}
		out := filepath.Join(t.TempDir(), "samples.npz")
		run.Sets, run.Plot = 5, out+".png"
		run.Progress = func(int, int) {
			if goodCalls == 0 {
				t.Error("sampling began with a broken decoder")
			}
		}
		if _, err := run.Save(t.Context(), out); err == nil || !strings.Contains(err.Error(), "no decoder") {
			t.Errorf("got the error %v", err)
		}
		if goodCalls > 0 && tu.Must(samples.Read(out)).Sets != 5 {
			t.Error("samples were lost")
		}
	}
}

func TestARecordReachesOnlyTheArrayBesideIt(t *testing.T) {
	dir, elsewhere := t.TempDir(), filepath.Join(t.TempDir(), "other.npy")
	array := tu.Must(binary.Append(npy.Header("<f4", []int{2, 2}), binary.LittleEndian, []float32{1, 2, 3, 4}))
	tu.OK(t, os.WriteFile(filepath.Join(dir, "e.npy"), array, 0o600))
	tu.OK(t, os.WriteFile(elsewhere, array, 0o600))
	complete := func(name, value string) (model.Options, error) {
		reading := &flow.Reading{Given: map[string]string{"e": value, "y": "3"}}
		return model.Origin{File: filepath.Join(dir, "r"), Reading: reading}.Complete(name, model.Options{Given: []string{"y=4"}})
	}
	if got := tu.Must(complete("m.onnx", "e.npy sha256:0")).Given; strings.Join(got, " ") != "y=4 e="+filepath.Join(dir, "e.npy") {
		t.Errorf("got %q", got)
	}
	for _, c := range [][2]string{{"m.onnx", elsewhere}, {"m.onnx", elsewhere + " sha256:0"}, {"x://", "e.npy sha256:0"}} {
		_, err := complete(c[0], c[1])
		tu.Refused(t, err, "--given")
	}
}
