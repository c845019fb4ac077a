package samples

import (
	"encoding/binary"
	"io"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/safetensors"
)

// safetensorsEncoder fills two regions of the file side by side. The log weights
// come first, so that both tensors are aligned for readers that map the file.
type safetensorsEncoder struct {
	header           Header
	weights, samples io.Writer
}

func startSafetensors(w *Writer) (encoder, error) {
	h := w.header
	record, err := encodeRecord(h, "")
	if err != nil {
		return nil, err
	}
	rows, split := int64(h.Sets)*int64(h.N), int64(0)
	entries := map[string]safetensors.Entry{}
	if h.Weighted {
		split = 8 * rows
		entries[weightName] = safetensors.Entry{DType: "F64", Shape: []int{h.Sets, h.N}, Offsets: [2]int64{0, split}}
	}
	_, dtype, size := h.arrayType()
	end := split + size*rows*int64(h.Dim)
	entries[samplesName] = safetensors.Entry{DType: dtype, Shape: h.arrayShape(), Offsets: [2]int64{split, end}}
	header, err := safetensors.Header(map[string]string{metaName: string(record)}, entries)
	if err != nil {
		return nil, err
	}
	_, err = w.file.Write(header)
	start := int64(len(header))
	return safetensorsEncoder{h, io.NewOffsetWriter(w.file, start), io.NewOffsetWriter(w.file, start+split)}, err
}

func (e safetensorsEncoder) write(x, logWeights []float64) error {
	if err := binary.Write(e.samples, binary.LittleEndian, e.header.stored(x)); err != nil {
		return err
	}
	return binary.Write(e.weights, binary.LittleEndian, logWeights)
}

func (safetensorsEncoder) finish() error { return nil }

func readSafetensors(data []byte) (*File, error) {
	raw, err := safetensors.Parse(data)
	if err != nil {
		return nil, err
	}
	a := arrays{names: slices.Sorted(maps.Keys(raw.Entries)), record: raw.Metadata[metaName]}
	if e, ok := raw.Entries[samplesName]; ok {
		a.shape = e.Shape
		if e.DType == "F64" {
			a.values, err = safetensors.Values[float64](raw, samplesName)
		} else {
			a.x, err = safetensors.Values[float32](raw, samplesName)
		}
		if err != nil {
			return nil, err
		}
	}
	if e, ok := raw.Entries[weightName]; ok {
		a.weights.Shape = e.Shape
		if a.weights.Data, err = safetensors.Values[float64](raw, weightName); err != nil {
			return nil, err
		}
	}
	return a.file()
}
