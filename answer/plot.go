package answer

import (
	"math"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/runs"
)

// Plot draws an answer's running estimate and its interval against the cost, in a .png or .svg file.
// Beside them it shows the width that independent sampling would have.
func Plot(path string, e *runs.Estimates) error {
	format, err := picture.Format(path)
	if err != nil {
		return err
	}
	if e.Plan == nil || len(e.Plan.History) == 0 {
		return fault.Input("this answer has no running estimate to draw: only a single run straight from a model has one")
	}
	name, stderr, alone := followed(e)
	r := picture.Running{Unit: costUnit(e), Rival: "independent sampling"}
	r.Name = picture.Legible(format, text.Short(text.Printable(name), 48))
	for _, p := range e.Plan.History {
		r.X, r.Y, r.Intervals = append(r.X, p.Cost), append(r.Y, p.Estimate), append(r.Intervals, p.CI95)
	}
	if !alone {
		r.Rival += ", by the mean saving of all that was asked"
	}
	last := r.Intervals[len(r.Intervals)-1]
	stderr = max(stderr, (last[1]-last[0])/10) // as in the plan's saving
	r.Reach = 1.96 * stderr * math.Sqrt(e.Plan.Independent)
	data, err := r.Render(format)
	if err != nil {
		return err
	}
	return safefile.WriteBytes(path, data)
}

// followed returns the name and the standard error of the number that a history follows, and whether the plan served it alone.
func followed(e *runs.Estimates) (name string, stderr float64, alone bool) {
	r, event, condition := e.Results[0], e.Event, ""
	alone = len(e.Results) == 1 && r.Array == nil
	switch {
	case len(e.Each) < 2:
	case event == nil && e.Each[1].Differences != nil:
		r, condition, alone = e.Each[1].Differences[0], ": "+e.Each[1].Condition+" less "+e.Each[0].Condition, alone && len(e.Each) == 2
	default:
		r, event, condition, alone = e.Each[0].Results[0], e.Each[0].Event, ": "+e.Each[0].Condition, false
	}
	switch {
	case event != nil:
		return "P[" + event.Event + "]" + condition, *event.StdErr, e.Plan.Method == "tilt" || alone && r.F == event.Event
	case r.Array != nil:
		return "the first number of E[" + r.F + "]" + condition, r.Array.StdErr[0], false
	}
	return "E[" + r.F + "]" + condition, *r.StdErr, alone
}
