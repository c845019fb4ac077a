package runs

import (
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/rare"
)

// The home of these is package rare.
type (
	// Margin says how near each row of a batch, in the data's own units, is to an event.
	Margin = rare.ValueMargin
	// Event is a condition on a model's states, with the margins that a search for it follows.
	Event = rare.Event
	// Tilted records the tilt that a file's noise came from.
	Tilted = rare.Record
)

// CompileEvent is rare.CompileEvent.
func CompileEvent(m *model.Model, text string) (*Event, error) { return rare.CompileEvent(m, text) }

// Compile turns some texts into functions of a model's states. They speak of its
// columns in their own units, and of its classifier by class, score("NAME") and prob("NAME").
func Compile(m *model.Model, texts []string) ([]expression.Batch, error) {
	return functions.Compile(m, texts)
}

// Columns returns the columns of a flow of a table as functions of its states.
// It leaves out categories, which have no mean, and returns nil for any other model.
func Columns(m *model.Model) []expression.Function { return functions.Columns(m) }
