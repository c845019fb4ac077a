package runs

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

// File returns the sink that Save writes to. If another program evaluates the model and fails,
// the sets that were finished go to NAME.partial.EXT, and an earlier file of the name itself stays as it was.
func (r *Run) File(path string, h samples.Header) (Sink, error) {
	w, err := samples.Create(path, h)
	if err != nil {
		return nil, err
	}
	if !r.source.Called() {
		return w, nil
	}
	spool, err := safefile.Create(path)
	if err != nil {
		w.Abort()
		return nil, err
	}
	return &keeper{Writer: w, path: path, header: h, spool: spool}, nil
}

// keeper is a sink that keeps a copy of its sets, since a file cannot end before the number that it announced.
type keeper struct {
	*samples.Writer
	path   string
	header samples.Header
	spool  *safefile.File // each set's values in float32, and then its log weights
	sets   int
}

func (k *keeper) WriteValues(x, logWeights []float64) error {
	if err := k.Writer.WriteValues(x, logWeights); err != nil {
		return err
	}
	var data []byte
	for set := range slices.Chunk(x, k.header.N*k.header.Dim) {
		for _, value := range set {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(value)))
		}
		own := min(k.header.N, len(logWeights))
		data, _ = binary.Append(data, binary.LittleEndian, logWeights[:own]) // It takes any slice of numbers.
		k.sets, logWeights = k.sets+1, logWeights[own:]
	}
	_, err := k.spool.Write(data)
	return err
}

func (k *keeper) Abort() {
	k.Writer.Abort()
	k.spool.Abort()
}

// Salvaged is the error of a run that kept the samples which it had finished.
type Salvaged struct {
	error
	// Kept says where they are, in a sentence.
	Kept string
}

func (s *Salvaged) Error() string { return s.error.Error() + ". " + s.Kept }

// Unwrap returns the failure itself.
func (s *Salvaged) Unwrap() error { return s.error }

// salvage saves what a run had finished when it failed, and adds that to its error.
func (k *keeper) salvage(failure error, m *model.Model) error {
	var kept []string
	if k.sets > 0 {
		path := k.beside("partial")
		if err := k.saveSets(path); err != nil {
			return errors.Join(failure, err)
		}
		kept = append(kept, fmt.Sprintf("The %d sets that were finished are in %s.", k.sets, path))
	}
	if rest := new(exact.Unfinished); errors.As(failure, &rest) && rest.X != nil {
		path, h := k.beside("loose"), k.header
		h.Sets, h.N, h.FirstSet, h.Weighted = 1, len(rest.X)/h.Dim, 0, false
		h.Meta, _ = json.Marshal(Record{Model: m.Name, Settings: m.Defaults().WithoutPush(), Sets: 1, Parts: m.Parts, Weights: loose})
		if err := (&samples.File{Header: h, X: rest.X}).Save(path); err != nil {
			return errors.Join(failure, err)
		}
		kept = append(kept, fmt.Sprintf("The %d samples of unfinished sets are in %s, without weights.", h.N, path))
	}
	if kept == nil {
		return failure
	}
	return &Salvaged{failure, strings.Join(kept, " ")}
}

// loose stands in a record for the weights of samples that are left over from unfinished sets.
const loose = "lost"

func (k *keeper) beside(word string) string {
	ending := filepath.Ext(k.path)
	return strings.TrimSuffix(k.path, ending) + "." + word + ending
}

func (k *keeper) saveSets(path string) error {
	h := k.header
	h.Sets = k.sets
	w, err := samples.Create(path, h)
	if err != nil {
		return err
	}
	defer w.Abort()
	spool, x, logWeights := io.NewSectionReader(k.spool, 0, math.MaxInt64), make([]float32, h.N*h.Dim), []float64{}
	if h.Weighted {
		logWeights = make([]float64, h.N)
	}
	for range k.sets {
		if err := cmp.Or(binary.Read(spool, binary.LittleEndian, x), binary.Read(spool, binary.LittleEndian, logWeights)); err != nil {
			return err
		}
		if err := w.Write(x, logWeights); err != nil {
			return err
		}
	}
	return w.Commit()
}
