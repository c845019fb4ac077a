package runs

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

// membership returns where an event holds: an expression of the file's columns, or else of those of the table of values.
// It also returns any column of that table which is the event itself.
func (s *scorer) membership(ctx context.Context, event string, file *samples.File) (inside []bool, column string, err error) {
	_, all, err := s.evaluate(ctx, []string{event})
	var values []float64
	switch {
	case err == nil && len(all[0]) != file.Sets*file.N:
		return nil, "", fault.Input("the event %q is a list, but must be true or false: reduce it with any or all", event)
	case err == nil:
		values = all[0]
	case s.Values == "" || ctx.Err() != nil:
		return nil, "", err
	default:
		var tableErr error
		if values, column, tableErr = s.fromTable(event, *file); tableErr != nil {
			return nil, "", fmt.Errorf("on the samples, %w; on %s, %w", err, s.Values, tableErr)
		}
	}
	if i := slices.IndexFunc(values, isNoTruth); i >= 0 {
		return nil, "", fault.Input("the event %q is %v at sample %d of set %d, but must be true or false: compare it with < or >",
			event, values[i], i%file.N, file.FirstSet+i/file.N)
	}
	return truths(values), column, nil
}

// fromTable evaluates an expression of the table of values, in which a column of zeros and ones holds truth values.
func (s *scorer) fromTable(text string, file samples.File) (values []float64, column string, err error) {
	names, columns, _, err := file.Match(s.Values, "")
	if err != nil {
		return nil, "", err
	}
	scope := expression.Scope{Columns: names, Kinds: make([]samples.Kind, len(names))}
	for j, name := range names {
		if strings.EqualFold(name, strings.Trim(text, "` ")) {
			return columns[j], name, nil
		}
		if !slices.ContainsFunc(columns[j], isNoTruth) {
			scope.Kinds[j] = samples.Kind{Levels: []string{"false", "true"}, Truth: true}
		}
	}
	f, err := expression.Compile(text, scope)
	if err != nil {
		return nil, "", err
	}
	values, row := make([]float64, file.Sets*file.N), make([]float64, len(names))
	for i := range values {
		for j := range row {
			row[j] = columns[j][i]
		}
		if values[i], err = f.At(row); err != nil {
			return nil, "", err
		}
	}
	return values, "", nil
}

func isNoTruth(value float64) bool { return value != 0 && value != 1 }

func truths(values []float64) []bool {
	inside := make([]bool, len(values))
	for i, value := range values {
		inside[i] = value != 0
	}
	return inside
}
