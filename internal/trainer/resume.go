package trainer

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
)

// A state file is the job's identity, the position and then each piece's
// tensors, little-endian. It is scratch, not a format that releases keep.

// identity hashes all that decides the job's result.
func (t *trainer) identity() [sha256.Size]byte {
	h, o := sha256.New(), t.Options
	o.Threads = 0
	text, _ := json.Marshal(o)
	h.Write(fmt.Append(text, t.Stage, t.Examples, t.HeldOut, t.In, t.Out))
	for _, p := range t.Parameters {
		h.Write(fmt.Append(nil, p.Name, p.Shape))
	}
	h.Write(fmt.Append(nil, t.Labels))
	for part := range slices.Chunk(t.Data, pieceSize) {
		_ = binary.Write(h, binary.LittleEndian, part) // A hash takes every write.
	}
	return [sha256.Size]byte(h.Sum(nil))
}

// state lists what is saved, as pointers and slices for package binary.
func (t *trainer) state(step *int64) []any {
	all := []any{step, &t.Before, &t.Loss, &t.Best}
	for _, p := range t.pieces {
		all = append(all, p.weights, p.m, p.v, p.average, p.best)
	}
	return all
}

func (t *trainer) save() error {
	if t.Resume == "" {
		return nil
	}
	return safefile.Write(t.Resume, func(w io.Writer) error {
		for _, part := range append([]any{t.identity()}, t.state(new(int64(t.Step)))...) {
			if err := binary.Write(w, binary.LittleEndian, part); err != nil {
				return err
			}
		}
		return nil
	})
}

// restore loads the saved state, if there is a whole one of this very job.
func (t *trainer) restore() bool {
	var step int64
	parts, size := t.state(&step), sha256.Size
	for _, part := range parts {
		size += binary.Size(part)
	}
	data, err := safefile.ReadFixed(t.Resume, size)
	if err != nil || len(data) != size || [sha256.Size]byte(data) != t.identity() ||
		int64(binary.LittleEndian.Uint64(data[sha256.Size:])) < 0 {
		return false
	}
	data = data[sha256.Size:]
	for _, part := range parts {
		n, _ := binary.Decode(data, binary.LittleEndian, part) // The size is right.
		data = data[n:]
	}
	t.Step = int(step)
	return true
}

// Finish removes the state files of a job that has ended. One that stays behind does no harm.
func Finish(paths ...string) {
	for _, path := range paths {
		_ = os.Remove(path)
	}
}
