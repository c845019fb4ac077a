package rare

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
)

// ledgerRows is the number of samples that are finished at once, and so the most that an interruption loses.
const ledgerRows = 400

// saveEvery is the most work that a crash loses.
const saveEvery = 30 * time.Second

// ledger gives the margins of noise, and remembers them. They are a search's whole
// state: with them it draws the same noise again, and the model need not run.
type ledger struct {
	sampler  exact.Sampler
	margin   Margin
	branches int // 0 before the first margins

	path, event string
	job         string                          // the event, with the stage's generator and subspace
	known       map[[sha256.Size]byte][]float64 // by the hash of the job and the noise
	saved       time.Time
}

// openLedger loads any saved margins.
func openLedger(margin Margin, o Options) *ledger {
	l := &ledger{margin: margin, path: o.Resume, event: o.Event, saved: time.Now()}
	if !safefile.ReadScratch(o.Resume, &l.known) || l.known == nil {
		l.known = map[[sha256.Size]byte][]float64{}
	}
	return l
}

// use turns to the margins of a sampler, whose noise may be the coordinates in a subspace.
func (l *ledger) use(s exact.Sampler, basis subspace.Basis) {
	l.sampler, l.job = s, fmt.Sprintln(l.event, s.Generator.Evaluations())
	for _, direction := range basis {
		l.job += fmt.Sprint(direction[0], direction[len(direction)/2], subspace.Dot(direction, basis[0]))
	}
}

func (l *ledger) save() error {
	if l.saved = time.Now(); l.path == "" || len(l.known) == 0 {
		return nil
	}
	return safefile.WriteScratch(l.path, l.known)
}

// margins returns those of a round's noise, in the shape [rows, branches].
func (l *ledger) margins(ctx context.Context, noise []float32, progress func(done int)) (all []float64, err error) {
	for z := range slices.Chunk(noise, ledgerRows*l.sampler.Generator.NoiseDim) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		margins, err := l.lookUp(ctx, z)
		if err != nil {
			return nil, err
		}
		all = append(all, margins...)
		progress(len(all) / l.branches)
		if time.Since(l.saved) > saveEvery {
			if err := l.save(); err != nil {
				return nil, err
			}
		}
	}
	return all, nil
}

// lookUp returns the saved margins of some noise, or else measures them. The first are always
// measured: neither a function nor a server has a name that shows whether it is still the same.
func (l *ledger) lookUp(ctx context.Context, z []float32) ([]float64, error) {
	h := sha256.New()
	h.Write([]byte(l.job))
	_ = binary.Write(h, binary.LittleEndian, z) // A hash takes every write.
	key, first := [sha256.Size]byte(h.Sum(nil)), l.branches == 0
	saved := l.known[key]
	if !first && len(saved)*l.sampler.Generator.NoiseDim == len(z)*l.branches {
		return saved, nil
	}
	margins, err := l.measure(ctx, z)
	if err != nil {
		return nil, err
	}
	if first && slices.EqualFunc(saved, margins, scalar.Alike) {
		return saved, nil
	}
	if first {
		clear(l.known)
	}
	l.known[key] = margins
	return margins, nil
}

func (l *ledger) measure(ctx context.Context, z []float32) ([]float64, error) {
	margins, err := marginsOf(ctx, l.sampler, l.margin, z)
	if err != nil {
		return nil, err
	}
	rows := len(z) / l.sampler.Generator.NoiseDim
	if l.branches = cmp.Or(l.branches, len(margins)/rows); len(margins) != rows*l.branches {
		return nil, fault.Input("the margin gave %d numbers for %d states, but must always give as many for each", len(margins), rows)
	}
	return margins, nil
}
