package samples

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math"
	"slices"
	"strconv"
	"strings"
)

// fingerprint is a SHA-256 of the layout and the numbers. It rounds log weights to float32 and drops the sign of
// zero, so it survives a spreadsheet that keeps 15 digits. Version 2 cannot round its values so far, or it would miss
// an edit of a time. It has two sums: of the values rounded to 15 digits, and of those cut to 15, as spreadsheets differ.
type fingerprint struct {
	Header
	hashes []hash.Hash
	buf    []byte
}

const spreadsheetDigits = 15

func newFingerprint(h Header) *fingerprint {
	f := &fingerprint{Header: h, hashes: []hash.Hash{sha256.New()}}
	if h.Kinds != nil {
		f.hashes = append(f.hashes, sha256.New())
	}
	for _, sum := range f.hashes {
		for _, n := range []int{h.Sets, h.N, h.Dim, h.FirstSet} {
			sum.Write(binary.LittleEndian.AppendUint64(nil, uint64(n)))
		}
	}
	return f
}

func (f *File) fingerprint() *fingerprint {
	sum := newFingerprint(f.Header)
	_ = f.parts(sum.visit) // That never fails.
	return sum
}

func (f *fingerprint) visit(_ Header, x, logWeights []float64) error {
	f.add(x, logWeights)
	return nil
}

// add takes in whole samples. logWeights may be empty.
func (f *fingerprint) add(x, logWeights []float64) {
	for i := range len(x) / f.Dim {
		for k, sum := range f.hashes {
			f.buf = f.buf[:0]
			for _, v := range x[i*f.Dim:][:f.Dim] {
				if f.Kinds == nil {
					f.putFloat32(v)
				} else {
					f.putDigits(v, k == 1)
				}
			}
			if len(logWeights) > 0 {
				f.putFloat32(logWeights[i])
			}
			sum.Write(f.buf)
		}
	}
}

func (f *fingerprint) putFloat32(value float64) {
	v := float32(value)
	if v == 0 {
		v = 0
	}
	f.buf = binary.LittleEndian.AppendUint32(f.buf, math.Float32bits(v))
}

func (f *fingerprint) putDigits(v float64, cut bool) {
	if v == 0 {
		v = 0
	}
	if cut && !math.IsNaN(v) {
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
		short, _ := strconv.ParseFloat(mantissa[:min(len(mantissa), spreadsheetDigits+1)]+"e"+exponent, 64)
		v = math.Copysign(short, v)
	}
	f.buf = append(strconv.AppendFloat(f.buf, v, 'e', spreadsheetDigits-1, 64), ',')
}

func (f *fingerprint) sums() (all []string) {
	for _, sum := range f.hashes {
		all = append(all, hex.EncodeToString(sum.Sum(nil)))
	}
	return all
}

func (f *fingerprint) String() string { return strings.Join(f.sums(), " ") }

func (f *fingerprint) matches(recorded string) bool {
	theirs := strings.Fields(recorded)
	return slices.ContainsFunc(f.sums(), func(sum string) bool { return slices.Contains(theirs, sum) })
}
