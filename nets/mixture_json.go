package nets

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// ParseMixture reads a mixture from JSON with the fields of MixtureSpec:
//
//	{"weights": [2, 1], "means": [[-1, 0], [1, 0]], "variances": 0.1}
//
// The variances may be one number, a number for each component, or a list for
// each component. In one dimension each mean may be a number.
func ParseMixture(data []byte) (*Mixture, error) {
	source, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	var file struct {
		Weights          []float64
		Means, Variances any
		Path             flow.Path
	}
	decoder := json.NewDecoder(strings.NewReader(source))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&file); err == nil && strings.TrimSpace(source[decoder.InputOffset():]) != "" {
		err = errors.New("more text follows the closing brace")
	}
	const form = `a mixture looks like {"weights": [2, 1], "means": [[-1, 0], [1, 0]], "variances": 0.1}`
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fault.Input("line %d: %v; %s", 1+strings.Count(source[:min(len(source), int(syntax.Offset))], "\n"), err,
			form)
	} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fault.Input("found a JSON %s where it does not belong; %s", wrong.Value, form)
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, fault.Input("the text is empty or cut short; %s", form)
	} else if err != nil {
		return nil, fault.Input("%s; %s", strings.TrimPrefix(err.Error(), "json: "), form)
	}
	spec := MixtureSpec{Weights: file.Weights, Path: file.Path}
	if spec.Means = rowsOf(file.Means, 1); spec.Means == nil {
		return nil, fault.Input(`"means" must be a list with the coordinates of each component; %s`, form)
	}
	count, d := len(spec.Means), len(spec.Means[0])
	if err := limit.Range("the mixture's components times dimensions", count*d, 1, limit.MixtureValues); err != nil {
		return nil, err
	}
	if all, ok := file.Variances.(float64); ok {
		file.Variances = slices.Repeat([]any{all}, count)
	}
	if list, _ := file.Variances.([]any); len(list) == count {
		spec.Variances = rowsOf(list, d)
	}
	if spec.Variances == nil {
		return nil, fault.Input(`"variances" must be a number, or a list with a number or a list for each of the %d components`,
			count)
	}
	return NewMixture(spec)
}

// rowsOf reads a list of lists of numbers, in which a bare number stands for a
// row of that number. It returns nil for anything else.
func rowsOf(value any, width int) (rows [][]float64) {
	list, _ := value.([]any)
	for _, item := range list {
		cells, ok := item.([]any)
		if !ok {
			cells = slices.Repeat([]any{item}, width)
		}
		row := make([]float64, len(cells))
		for j, cell := range cells {
			if row[j], ok = cell.(float64); !ok {
				return nil
			}
		}
		rows = append(rows, row)
	}
	return rows
}
