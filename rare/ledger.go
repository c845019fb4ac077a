package rare

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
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

	path, job string
	known     map[[sha256.Size]byte][]float64 // by the hash of the job and the noise
	saved     time.Time
}

// openLedger loads any saved margins.
func openLedger(s exact.Sampler, margin Margin, o Options) *ledger {
	l := &ledger{sampler: s, margin: margin, path: o.Resume, job: o.Event, saved: time.Now()}
	if !safefile.ReadScratch(o.Resume, &l.known) || l.known == nil {
		l.known = map[[sha256.Size]byte][]float64{}
	}
	return l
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
	s, rows := l.sampler, len(z)/l.sampler.Generator.NoiseDim
	s.Noise = z
	states, err := s.Sample(ctx, rows)
	if err != nil {
		return nil, err
	}
	margins, err := l.margin(ctx, states.X)
	if err != nil {
		return nil, err
	}
	if l.branches == 0 {
		l.branches = len(margins) / rows
	}
	if len(margins) == 0 || len(margins) != rows*l.branches {
		return nil, fault.Input("the margin gave %d numbers for %d states, but must always give as many for each", len(margins), rows)
	}
	return slices.Clone(margins), limit.Range("the number of an event's branches", l.branches, 1, limit.TiltBranches)
}
