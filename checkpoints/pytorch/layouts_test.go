package pytorch_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/checkpoints/pytorch"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

const layouts = "testdata/layouts/"

// truth is how ema_alone.pt was trained.
var truth = pytorch.Options{Activation: "silu", Time: "first"}

func sameAsAlone(t *testing.T, c *pytorch.Conversion) {
	t.Helper()
	alone, err := pytorch.ConvertAsGiven(ctx, layouts+"ema_alone.pt", truth)
	tu.OK(t, err)
	if flowOf(c).Model.Fingerprint != flowOf(alone).Model.Fingerprint {
		t.Error("the network is not that of ema_alone.pt")
	}
}

func says(t *testing.T, lines []string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(strings.Join(lines, "\n"), word) {
			t.Errorf("%q is not in %q", word, lines)
		}
	}
}

func TestConvertReadsEachLayout(t *testing.T) {
	for file, note := range map[string]string{
		"ema_list.pt": `"ema/shadow_params"`, "ema_nested.pt": `"ema/ema_model"`, "ema_prefix.pt": `"state_dict/ema_net"`,
		"ema_capitals.pt": `(EMA) of the weights under "EMA"`, "ema_flat.safetensors": `"netEMA"`, "snapshots.pt": `"net"`,
		"in_a_list.pt": "", "parameters.pt": "", "no_checksums.pt": "",
		"out_of_order.pt": "from their widths", "out_of_order.safetensors": "--layers first,early,late,out",
		"scaled.pt": "--mean mean --std std", "scaled_numpy.pt": "--mean data/x_mean --std data/x_std",
	} {
		t.Run(file, func(t *testing.T) {
			c, err := pytorch.Convert(ctx, layouts+file, pytorch.Options{Activation: "silu"})
			tu.OK(t, err)
			sameAsAlone(t, c)
			says(t, c.Notes, note, "--time first")
			if c.Warnings != nil || c.Mean != nil || !flowOf(c).Imported() {
				t.Errorf("warnings %q, mean %v", c.Warnings, c.Mean)
			}
		})
	}
}

func TestImportFindsTheActivation(t *testing.T) {
	f, err := pytorch.Convert(ctx, layouts+"ema_alone.pt", pytorch.Options{})
	tu.OK(t, err)
	sameAsAlone(t, f)
	c := tu.Must(pytorch.Convert(ctx, layouts+"tanh_last.pt", pytorch.Options{}))
	if r := c.Reading; r.Activation != "tanh" || r.Time != "last" || len(c.Others) != 11 {
		t.Errorf("found %+v, before %d others", r, len(c.Others))
	}
}

func TestWhatIsGivenWinsWithAWarning(t *testing.T) {
	c := tu.Must(pytorch.Convert(ctx, layouts+"ema_alone.pt", pytorch.Options{Activation: "silu", Time: "last"}))
	says(t, c.Warnings, "fit --activation silu --time first", "read with --activation silu --time last")

	c = tu.Must(pytorch.Convert(ctx, layouts+"untrained.pt", pytorch.Options{Activation: "relu"}))
	says(t, c.Warnings, "no reading passes", "torch.onnx.export", "--pool", "--noise", "read with --activation relu --time last")
}

func TestConvertAsks(t *testing.T) {
	_, err := pytorch.Convert(ctx, layouts+"untrained.pt", pytorch.Options{})
	tu.Refused(t, err, "no reading passes", "give --activation and --time")

	// A field of zeros passes on the cosine path however it is read.
	zeros := layouts + "out_of_order_zeros.pt"
	_, err = pytorch.Convert(ctx, zeros, pytorch.Options{Activation: "silu"})
	tu.Refused(t, err, "--path cosine")
	o := pytorch.Options{Activation: "silu", Time: "last", Path: "cosine"}
	_, err = pytorch.Convert(ctx, zeros, o)
	tu.Refused(t, err, "about equally", "--layers first,early,late,out", "--layers first,late,early,out")

	o.Layers = []string{"first", "late", "early", "out"}
	if c := tu.Must(pytorch.Convert(ctx, zeros, o)); !slices.Equal(c.Layers, o.Layers) {
		t.Errorf("took %v", c.Layers)
	}
	o.Layers[1] = "early"
	_, err = pytorch.Convert(ctx, zeros, o)
	tu.Refused(t, err, "each of these once")
}

func TestConvertAppliesUnits(t *testing.T) {
	for _, c := range [][3]string{
		{"scaled.pt", "mean", "std"}, {"scaled_numpy.pt", "data/x_mean", "x_std"}, {"ema_alone.pt", "100,5", "10,2"},
	} {
		got := tu.Must(pytorch.Convert(ctx, layouts+c[0], pytorch.Options{Activation: "silu", Mean: c[1], Std: c[2]}))
		path, x := filepath.Join(t.TempDir(), "flow"), []float32{1, -1}
		tu.OK(t, flowOf(got).Save(path))
		tu.Must(checkpoints.Open(path)).Unscale(x)
		tu.Close(t, x, []float32{110, 3}, 0)
	}
	for std, words := range map[string]string{"1,2,3": "3 numbers", "-1": "negative", "nan": "neither", "0.weight": "neither"} {
		_, err := pytorch.Convert(ctx, layouts+"scaled.pt", pytorch.Options{Std: std})
		tu.Refused(t, err, "--std", words)
	}
}

// repacked returns a copy of ema_alone.pt with another pickle.
func repacked(t *testing.T, change func(pickle []byte) []byte) string {
	t.Helper()
	data := tu.Must(os.ReadFile(layouts + "ema_alone.pt"))
	source := tu.Must(zip.NewReader(bytes.NewReader(data), int64(len(data))))
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, f := range source.File {
		content := tu.Must(fs.ReadFile(source, f.Name))
		if strings.HasSuffix(f.Name, "data.pkl") {
			content = change(content)
		}
		tu.Must(tu.Must(archive.CreateHeader(&zip.FileHeader{Name: f.Name})).Write(content))
	}
	tu.OK(t, archive.Close())
	path := filepath.Join(t.TempDir(), "model.pt")
	tu.OK(t, os.WriteFile(path, packed.Bytes(), 0o644))
	return path
}

func TestImportPassesALongHistoryOfNumPyScalars(t *testing.T) {
	path := repacked(t, func(weights []byte) []byte {
		p := []byte("\x80\x02}Vlosses\n](cnumpy._core.multiarray\nscalar\nq\x00cnumpy\ndtype\nVf4\n\x89\x88\x87Rq\x01" +
			"c_codecs\nencode\nq\x02Vlatin1\nq\x03")
		for i := range uint32(200_000) { // These are the opcodes that Python writes for each.
			for j, part := range []string{"h\x00h\x01h\x02X\x04\x00\x00\x00abcd", "h\x03\x86", "R", "\x86", "R"} {
				p = binary.LittleEndian.AppendUint32(append(p, part+"r"...), 4+5*i+uint32(j))
			}
		}
		return slices.Concat(p, []byte("esVmodel\n"), weights[2:len(weights)-1], []byte("s."))
	})
	f, err := pytorch.ConvertAsGiven(ctx, path, truth)
	tu.OK(t, err)
	sameAsAlone(t, f)
}

func TestImportLimitsThePickle(t *testing.T) {
	for words, pickle := range map[string]string{
		"instructions": "\x80\x02" + strings.Repeat("N", 9<<20) + ".",
		"too much":     "\x80\x02]q\x00(" + strings.Repeat("h\x00", 1000) + "e.", // a list that holds itself 1,000 times
	} {
		_, err := pytorch.ConvertAsGiven(ctx, repacked(t, func([]byte) []byte { return []byte(pickle) }), truth)
		tu.Refused(t, err, words, "state_dict()")
	}
}

func TestImportRefusesAWrongChecksum(t *testing.T) {
	path := repacked(t, func(pickle []byte) []byte { return pickle })
	tu.OK(t, os.WriteFile(path, bytes.Replace(tu.Must(os.ReadFile(path)), []byte("0.bias"), []byte("0.bIas"), 1), 0o644))
	_, err := pytorch.ConvertAsGiven(ctx, path, truth)
	tu.Refused(t, err, "checksum")
}
