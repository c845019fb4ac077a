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
type safetensorsEncoder struct{ weights, samples io.Writer }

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
	entries[samplesName] = safetensors.Entry{DType: "F32", Shape: h.arrayShape(), Offsets: [2]int64{split, split + 4*rows*int64(h.Dim)}}
	header, err := safetensors.Header(map[string]string{metaName: string(record)}, entries)
	if err != nil {
		return nil, err
	}
	_, err = w.file.Write(header)
	start := int64(len(header))
	return safetensorsEncoder{io.NewOffsetWriter(w.file, start), io.NewOffsetWriter(w.file, start+split)}, err
}

func (e safetensorsEncoder) write(x []float32, logWeights []float64) error {
	if err := binary.Write(e.samples, binary.LittleEndian, x); err != nil {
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
		if a.x, err = safetensors.Values[float32](raw, samplesName); err != nil {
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
