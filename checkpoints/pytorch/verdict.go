package pytorch

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// choose returns the reading to take, and tells c why. Its error is a question if the user must choose.
func (s *search) choose(ctx context.Context, c *Conversion) (*candidate, error) {
	if err := s.checkStarts(ctx); err != nil {
		return nil, err
	}
	ranked, leaders, err := s.rank(ctx, s.allowed)
	if err != nil {
		return nil, err
	}
	overall, overallLeaders, err := s.rank(ctx, s.all)
	if err != nil {
		return nil, err
	}
	taken := s.byDefault()
	if leaders == 1 {
		taken = ranked[0]
	}

	var doubt string
	switch {
	case overallLeaders == 0:
		if doubt, err = s.failure(ctx, ranked[0]); err != nil {
			return nil, err
		}
	case !slices.Contains(overall[:overallLeaders], ranked[0]) && !slices.Contains(s.allowed, overall[0]):
		doubt = fmt.Sprintf("the weights fit %s better than %s", s.describe(overall[0]), s.describe(ranked[0]))
	case leaders == 0:
		doubt = fmt.Sprintf("%s fails the start check", s.describe(ranked[0]))
	case leaders > 1:
		doubt = "the weights fit these readings about equally: " + s.describeAll(ranked[:leaders])
	}
	if taken == nil {
		return nil, fault.Input("%s. See which the model's code uses, and give %s", doubt, s.needed())
	}
	if doubt != "" {
		c.Warnings = append(c.Warnings,
			fmt.Sprintf("%s. It was read with %s: check that against the model's code", doubt, s.flags(taken)))
	}
	if leaders == 1 && len(ranked) > 1 {
		c.Notes = append(c.Notes, fmt.Sprintf("Found %s. The runner-up is %s.", s.describe(taken), s.describe(ranked[1])))
	} else if doubt == "" {
		c.Notes = append(c.Notes, fmt.Sprintf("Checked %s.", s.describe(taken)))
	}
	for _, other := range overall {
		if other != taken {
			c.Others = append(c.Others, other.Reading)
		}
	}
	return taken, nil
}

// needed names the flags that would settle a question.
func (s *search) needed() string {
	if s.reorders {
		return "--activation, --time and --layers"
	}
	return "--activation and --time"
}

// flags returns the flags that select a reading.
func (s *search) flags(c *candidate) string {
	flags := "--activation " + c.Activation + " --time " + c.Time
	if s.reorders {
		flags += " --layers " + text.Printable(text.Quoted(strings.Join(c.Layers, ",")))
	}
	return flags
}

func (s *search) describe(c *candidate) string {
	if c.Mismatch > 0 {
		return fmt.Sprintf("%s (start variance %.2g, mismatch %.2g)", s.flags(c), c.Variance, c.Mismatch)
	}
	return fmt.Sprintf("%s (start variance %.2g)", s.flags(c), c.Variance)
}

func (s *search) describeAll(readings []*candidate) string {
	const most = 4
	var all []string
	for _, c := range readings[:min(most, len(readings))] {
		all = append(all, s.describe(c))
	}
	if len(readings) > most {
		all = append(all, fmt.Sprint(len(readings)-most, " more"))
	}
	return strings.Join(all, ", or ")
}

// failure gives the likely causes when no reading passes, each with its cure.
func (s *search) failure(ctx context.Context, best *candidate) (string, error) {
	message := fmt.Sprintf("no reading passes the start check, whose variance should be near 0; the best is %s. ", s.describe(best))
	path, err := s.passingPath(ctx)
	if err != nil {
		return "", err
	}
	if path != "" {
		message += fmt.Sprintf("If it was trained on the %[1]s path, give --path %[1]s, with which one passes. ", path)
	}
	return message + "The network may mix activations, have skip connections or embed the time: then " + exportCure + ". " +
		"Or it is reflowed, distilled or trained on optimal-transport pairs (sample it with --pool), " +
		"starts from other noise than N(0, I) (sample it with --noise), has other conventions (docs/reference/models.md), " +
		"or was trained too little for the scale of its data", nil
}

// passingPath returns another path on which an allowed reading passes, or "". The start of vp is much like that of cosine.
func (s *search) passingPath(ctx context.Context) (flow.Path, error) {
	other := flow.Rectified
	if s.Path == "" || s.Path == flow.Rectified {
		other = flow.Cosine
	}
	for _, c := range s.allowed {
		start, err := c.start(ctx, other)
		if err != nil {
			return "", err
		}
		if start.Passed() {
			return other, nil
		}
	}
	return "", nil
}
