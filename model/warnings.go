package model

import (
	"context"
	"fmt"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/remote"
)

// Warnings evaluates a model from elsewhere a few times, and returns what is amiss: one warning if it fails the
// start check, and one if a server's rows depend on each other. noise, if set, holds rows from the model's own
// source. pushed says that the run relies on the score of the model's path, as SR and learned weights do. A
// model that cannot be evaluated gets none: the run will report that. A flow of a table gets one for each
// given value that its table does not support.
func (m *Model) Warnings(ctx context.Context, noise []float32, pushed bool) (warnings []string) {
	if !m.Outside() || !m.Checks() {
		return m.notes
	}
	warnings = append(warnings, m.notes...)
	if m.Generator != nil {
		return append(warnings, m.repeatWarnings(ctx)...)
	}
	if m.Called() {
		warning, err := remote.CheckRows(ctx, m.unguided())
		if err != nil {
			return nil
		}
		if warning != "" {
			warnings = append(warnings, warning)
		}
	}
	if warning := m.startWarning(ctx, noise, pushed); warning != "" {
		warnings = append(warnings, warning)
	}
	return warnings
}

// Called reports whether another program evaluates the model.
func (m *Model) Called() bool { return isAddress(m.Name) || host.Named(m.Name) }

// unguided returns the family's own field for the prompt, without guidance, which would multiply the network's error.
func (m *Model) unguided() flow.Field {
	p := m.prompted
	p.Guidance = 0
	plain, _ := m.outsider.family.Given(p) // Open has already had this prompt accepted.
	return plain.Field
}

func (m *Model) startWarning(ctx context.Context, noise []float32, pushed bool) string {
	f := m.outsider
	d := flow.Diagnosis{Network: flow.Conventions{FlipTime: f.flipped}.Field(m.unguided()), Conventions: f.conventions, Noise: noise}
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

	words := []string{fmt.Sprintf("%s fails the start check: %s.", m.Name, finding)}
	if cures != nil {
		words = append(words, fmt.Sprintf("It may be misread, which makes the samples wrong: it would pass with %s "+
			"(go by its training code, as a pass is no proof).", strings.Join(cures, ", or with ")))
	} else if !d.Known {
		words = append(words, "No other --flip-time, --time-scale, --predicts or --path that was tried would pass.")
	}
	if m.saved != nil {
		words = append(words, "The import may miss a part of the network, or have the wrong activation or order of t: "+
			"import it again without --activation and --time.")
	}
	if noise == nil && !d.Known {
		words = append(words, "If its source is not N(0, I), the samples are wrong: give that source's noise with --noise.")
	}
	const reflowed = "If it is reflowed, distilled or trained on optimal-transport pairs, "
	if pushed {
		words = append(words, reflowed+"SR and learned weights do not hold: use --pool 32, which stays exact.")
	} else {
		words = append(words, reflowed+"that does no harm to this run.")
	}
	return strings.Join(words, " ")
}
