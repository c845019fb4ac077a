package checkpoints

import (
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/tables/ranks"
)

// narrowing is what Where leaves in its result: the flow that it came from, and the network's context.
type narrowing struct {
	whole   *Flow
	context []float32
}

// film returns the flow's network, if that takes a side input.
func (f *Flow) film() (*nets.FiLM, bool) {
	if f.narrowed != nil {
		f = f.narrowed.whole
	}
	film, ok := f.Model.Field.(*nets.FiLM)
	return film, ok
}

// Where returns the flow of the rows in which some of the Givens have certain values: a number, a level in any case, or
// true or false. The others stay as they are in such rows. It warns of each value that the table does not support.
func (f *Flow) Where(given map[string]string) (where *Flow, warnings []string, err error) {
	if f.narrowed != nil {
		f = f.narrowed.whole
	}
	if len(given) == 0 {
		return f, nil, nil
	}
	if f.Givens() == nil {
		return nil, nil, fault.Input("%s takes no --given: train a flow with --given COLUMNS, or choose a class with --condition",
			f.Model.Name)
	}
	if err := f.check(); err != nil {
		return nil, nil, err
	}
	values, spelled, warnings, err := ranks.ParseGiven(f.Transform, f.Model.Name, given)
	if err != nil {
		return nil, nil, err
	}
	where = new(*f)
	where.Rules, where.Transform = f.Rules.Where(f.Transform, values)
	where.narrowed = &narrowing{f, f.Transform.Context(values)}
	film, _ := f.film() // check has found it.
	where.Model.Field = film.With(append(make([]float32, len(f.Classes)), where.narrowed.context...))
	where.Model.Fingerprint = images.Fingerprint(fmt.Sprint(f.Model.Fingerprint, values))
	where.Model.Reading = &flow.Reading{Given: spelled}
	return where, warnings, nil
}
