package safetensors

import (
	"encoding/binary"
	"math"
	"testing"
)

func TestFillAgreesWithValuesOnEveryHalf(t *testing.T) {
	const count = 1 << 16
	raw := &Raw{Entries: map[string]Entry{
		"F16":  {"F16", []int{count}, [2]int64{0, 2 * count}},
		"odd":  {"F16", []int{7}, [2]int64{30000, 30014}},
		"BF16": {"BF16", []int{count}, [2]int64{0, 2 * count}},
		"F32":  {"F32", []int{count / 2}, [2]int64{0, 2 * count}},
	}}
	for bits := range count {
		raw.body = binary.LittleEndian.AppendUint16(raw.body, uint16(bits))
	}
	for name := range raw.Entries {
		want, err := Values[float32](raw, name)
		got := make([]float32, len(want))
		if err != nil || raw.Fill(got, name) != nil {
			t.Fatal(name, err)
		}
		for i, w := range want {
			bothNaN := math.IsNaN(float64(w)) && math.IsNaN(float64(got[i]))
			if math.Float32bits(got[i]) != math.Float32bits(w) && !bothNaN {
				t.Fatalf("%s: element %d is %v, want %v", name, i, got[i], w)
			}
		}
	}
	raw.Entries["short"] = Entry{"F16", []int{3}, [2]int64{0, 4}}
	if raw.Fill(make([]float32, 3), "short") == nil {
		t.Error("a tensor with too few bytes was read")
	}
}
