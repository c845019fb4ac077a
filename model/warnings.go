package model

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/remote"
)

// Use describes the run for which a model is examined.
type Use struct {
	// Settings gives the run's solver and times.
	Settings joint.Settings
	// Noise, if set, holds rows from the model's own source.
	Noise []float32
	// Pushed says that the run relies on the score of the model's path, as SR and learned weights do.
	Pushed bool
	// Allowance is the most rows that checks may evaluate, with those that opening the model took. See AllowanceFor.
	Allowance float64
}

// AllowanceFor returns the rows that checks may spend on a run of some evaluations: a tenth of them, or 32 if that is more.
func AllowanceFor(evaluations float64) float64 { return max(32, math.Floor(evaluations/10)) }

// Warnings is Examine for a run that may use any time, and whose cost does not matter.
func (m *Model) Warnings(ctx context.Context, noise []float32, pushed bool) (warnings []string) {
	whole := joint.Settings{Solver: flow.Heun, Steps: 1, Shift: 1} // It evaluates both ends.
	warnings, _ = m.Examine(ctx, Use{Settings: whole, Noise: noise, Pushed: pushed, Allowance: math.MaxInt32})
	return warnings
}

// Examine evaluates a model from elsewhere a few times, and returns what is amiss: one warning if the start check
// finds something, and one if a server's rows depend on each other. It also returns the evaluations spent, as
// Use.Allowance counts them. A model that cannot be evaluated gets no warning: the run will report that. A flow of a
// table gets one for each given value that its table does not support.
func (m *Model) Examine(ctx context.Context, use Use) (warnings []string, spent float64) {
	warnings, spent = slices.Clone(m.notes), m.probed()
	if !m.Outside() || !m.Checks() {
		return warnings, spent
	}
	if m.Generator != nil {
		if cost := 2 * m.Generator.Evaluations(); isAddress(m.Name) && cost <= use.Allowance {
			return append(warnings, m.repeatWarnings(ctx)...), cost
		}
		return warnings, 0
	}
	network, times := counted{m.unguided(), &spent}, timesOf(ctx, use.Settings)
	if len(times) == 0 {
		return warnings, spent
	}
	if m.Called() && spent+remote.CheckedRows <= use.Allowance {
		c := m.outsider.conventions
		warning, err := remote.CheckRows(ctx, frozen{network, float32(c.NetworkTime(min(0.5, slices.Max(times))))})
		if err != nil {
			return nil, spent
		}
		if warning != "" {
			warnings = append(warnings, warning)
		}
	}
	if warning := m.startWarning(ctx, network, use, times, int(min(use.Allowance-spent, math.MaxInt32))); warning != "" {
		warnings = append(warnings, warning)
	}
	return warnings, spent
}

// Called reports whether another program evaluates the model.
func (m *Model) Called() bool { return isAddress(m.Name) || host.Named(m.Name) }

// probed returns the rows that the model's fingerprint took.
func (m *Model) probed() float64 {
	if m.Outside() {
		if f, ok := m.outsider.family.(hosted); ok && f.link.Model.Opaque {
			return probeRows
		}
	}
	return 0
}

// unguided returns the network as it came, under the prompt but without guidance, which would multiply its error.
func (m *Model) unguided() flow.Field {
	p := m.prompted
	p.Guidance = 0
	plain, _ := m.outsider.family.Given(p) // Open has already had this prompt accepted.
	return flow.Conventions{FlipTime: m.outsider.flipped}.Field(plain.Field)
}

func (m *Model) startWarning(ctx context.Context, network flow.Field, use Use, times []float64, budget int) string {
	// A run of one evaluation uses the model as a generator, which may map the noise as it likes.
	if budget < 1 || len(times) == 1 && !use.Pushed {
		return ""
	}
	f := m.outsider
	d := flow.Diagnosis{Network: network, Conventions: f.conventions, Noise: use.Noise, Times: times, Budget: budget}
	if m.Called() {
		d.Rows = 64
	}
	if f.guided { // A pipeline, of which each row may take seconds.
		d.Rows, d.Known = 8, f.conventions == flow.Conventions{}
	}
	finding, cures, err := d.Run(ctx)
	if err != nil || finding == "" {
		return ""
	}

	words := []string{fmt.Sprintf("the start check of %s found that %s.", m.Name, finding)}
	if cures != nil {
		words = append(words, fmt.Sprintf("It may be misread, and its samples wrong: what was measured fits %s. Go by its training code.",
			strings.Join(cures, ", or ")))
	} else {
		words = append(words, unsure(use, d.Known)...)
	}
	if m.saved != nil {
		words = append(words, "The import may miss a part of the network, or have the wrong activation or order of t: "+
			"import it again without --activation and --time.")
	}
	return strings.Join(append(words, "--check=false skips this check."), " ")
}

// unsure returns what to say of a finding that no other conventions explain.
func unsure(use Use, known bool) []string {
	words := []string{"A flow that is reflowed, distilled, trained on optimal-transport pairs or undertrained can show that, " +
		"and it does no harm to this run."}
	if use.Pushed {
		words[0] = "If it is reflowed, distilled or trained on optimal-transport pairs, SR and learned weights do not hold: " +
			"use --pool 32, which stays exact."
	}
	if known {
		return words
	}
	if use.Noise == nil {
		words = append(words, "A source other than N(0, I) needs --source-scale or --noise.")
	}
	return append(words, "The check cannot tell whether it is read rightly: to be sure, give its own sampler as a generator "+
		"(sriw.Generator in Python), which needs no conventions.")
}
