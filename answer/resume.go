package answer

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

// saveEvery is the most work that a crash loses. A shorter run that fails by itself saves nothing.
const saveEvery = 30 * time.Second

// identity describes all that decides a job's course, but for the insides of functions and servers.
func (j *job) identity() string {
	m, q := j.model, j.Question
	identity := fmt.Sprintf("%q %q %v %v %q %q %v %v %q %q %v %q %q %v %v", m.Fingerprint, m.Condition, m.Guidance, len(m.Conditions),
		q.F, q.Event, q.Quantiles, q.Budget, q.Error, q.Costly, q.Paired, q.Out, q.Shard, q.Solver, q.Seed)
	for _, direction := range q.Subspace {
		data, _ := binary.Append([]byte(identity), binary.LittleEndian, direction) // It takes any slice of numbers.
		identity = fmt.Sprintf("%x", sha256.Sum256(data))
	}
	return identity
}

// ResumePath returns where a question keeps its work by default: beside its Out, or else in the user's cache.
func ResumePath(m *model.Model, q Question) string {
	if q.Out != "" {
		return q.Out + ".resume"
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	sum := sha256.Sum256([]byte((&job{Question: q, model: m}).identity()))
	return filepath.Join(cache, "sriw", fmt.Sprintf("%.8x.resume", sum))
}

// saved is a job's file: scratch, not a format that releases keep.
type saved struct {
	Identity string
	State    state
}

func (j *job) save() error {
	if j.saved = time.Now(); j.Resume == "" || j.Ledger == nil {
		return nil
	}
	if err := safefile.MakeFolder(filepath.Dir(j.Resume)); err != nil {
		return err
	}
	j.kept.saved = true
	return safefile.WriteScratch(j.Resume, saved{j.identity(), j.state})
}

// resume takes up any saved work of this very question. Neither a function nor a server has
// a name that shows whether it is still the same, so the first sample is drawn and scored again.
func (j *job) resume(ctx context.Context) (err error) {
	var found saved
	if !safefile.ReadScratch(j.Resume, &found) || found.Identity != j.identity() || !j.kept.holds(j, found.State.Kept) {
		return j.kept.restart(0)
	}
	fresh, rows := j.state, found.State.FirstRows
	d := drawn{values: make([][]float64, j.Top)}
	if err := j.extend(ctx, &d, j.levels.Group(0, []int{rows}), 1); err != nil {
		return err
	}
	if !slices.EqualFunc(d.values[j.Top], found.State.Witness, scalar.Alike) {
		j.Log.Info("The saved work is of another model or f, so the run starts again.")
		return j.kept.restart(0)
	}
	j.state, j.levels.Tilt = found.State, found.State.Tilt
	j.Spent += j.price(fresh.Top) + fresh.Spent
	j.Phase.Cost = min(j.Phase.Cost, j.left())
	j.Log.Info(fmt.Sprintf("Carrying on from %s, after a cost of %.0f.", j.Resume, j.Spent))
	if j.columns, err = j.newColumns(); err != nil {
		return err
	}
	j.Phase.Groups, j.kept.saved = min(j.Phase.Groups, int(max(0, j.Phase.Cost)/j.planner().Least())), true
	return j.kept.restart(j.Kept)
}

// Interrupted is the error of a run that stopped early and kept its work.
type Interrupted struct {
	error
	// Resume names the file from which the same question carries on.
	Resume string
}

// Unwrap returns the cause.
func (i *Interrupted) Unwrap() error { return i.error }

// stop ends a job that failed or was interrupted. It keeps work that is worth keeping, and returns any answer so far.
func (j *job) stop(ctx context.Context, cause error) (e *runs.Estimates, err error) {
	if j.Ledger == nil || ctx.Err() == nil && j.Out == "" && time.Since(j.started) < saveEvery {
		return nil, cause
	}
	if err := j.save(); err != nil || j.Resume == "" {
		return nil, errors.Join(cause, err)
	}
	if j.Ledger.Ready() && ctx.Err() != nil {
		e = j.answer()
	}
	return e, &Interrupted{cause, j.Resume}
}

// forget removes the saved work of a job that has ended. Any that stays behind does no harm.
func (j *job) forget() {
	if j.kept.saved = false; j.Resume != "" {
		_ = os.Remove(j.Resume)
		_ = os.Remove(j.Resume + ".search")
	}
}
