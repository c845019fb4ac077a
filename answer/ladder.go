package answer

import (
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
)

// ladder holds the versions of a model that an answer may use, from the cheapest up.
type ladder struct {
	levels []flow.Generator
	// finished is the level that the user named or, for the flow itself, the first that is tried as the top.
	finished int
	// unit is the evaluations of a finished sample, in which a budget counts.
	unit float64
	// flow says that the answer is for the flow itself. Each level from the one below finished then halves the steps before it.
	flow bool
	// settings are those of the sampler that was named, or of the model's default one.
	settings joint.Settings
}

// previewCosts are the evaluations that previews may take. They stay below a third of a finished sample's.
var previewCosts = []float64{2, 3, 5, 8, 14, 24}

// The pilot tries at most mostPreviews, and the steps are halved at most mostHalvings times.
const mostPreviews, mostHalvings = 3, 5

func newLadder(m *model.Model, solver map[string]string) (l ladder, err error) {
	if err := m.CheckSettings(solver); err != nil {
		return l, err
	}
	if l.settings, err = m.Defaults().WithoutPush().With(m.OnOwnGrid(solver)); err != nil {
		return l, err
	}
	plain := joint.Sampler{Model: m.Model, Settings: l.settings}
	if plain.N = 1; plain.Check() != nil {
		return l, plain.Check()
	}
	// A model that brings a grid, as a pipeline does, names its sampler by that.
	l.flow = m.Field != nil && len(solver) == 0 && l.settings.Grid == nil && l.settings.Steps >= 4
	if l.flow {
		l.settings.Solver = flow.Adams
	}
	g := l.settings.Generator(m.Model)
	l.unit = g.Evaluations()
	l.addPreviews(g)
	if l.flow {
		l.levels = append(l.levels, *g.Cheaper(l.unit / 2))
	}
	l.levels, l.finished = append(l.levels, g), len(l.levels)
	for k := 1; l.flow && k <= mostHalvings && int(l.unit)<<k <= limit.Steps; k++ {
		l.levels = append(l.levels, *g.Cheaper(l.unit * float64(int(1)<<k)))
	}
	for level := range l.levels {
		l.levels[level].NoiseShape = g.NoiseShape
	}
	return l, nil
}

func (l *ladder) addPreviews(g flow.Generator) {
	for _, cost := range previewCosts {
		rough := g.Cheaper(cost)
		if rough == nil || rough.Check() != nil || rough.Dim != g.Dim || rough.NoiseDim != g.NoiseDim {
			continue
		}
		own := rough.Evaluations() != cost && rough.Evaluations() < l.unit // A preview of the user's has one cost.
		fresh := l.levels == nil || rough.Evaluations() > l.levels[len(l.levels)-1].Evaluations()
		if fresh && (own || 3*cost <= l.unit) {
			l.levels = append(l.levels, *rough)
		}
	}
	l.levels = l.levels[max(0, len(l.levels)-mostPreviews):]
}

// at returns the settings of the finished samples at a level.
func (l ladder) at(level int) joint.Settings {
	s := l.settings
	if s.N = 1; l.flow {
		s.Steps = int(l.levels[level].Evaluations())
	}
	return s
}
