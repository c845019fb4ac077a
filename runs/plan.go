package runs

import "github.com/sriw-flow/sriw/flow"

// Plan says how an answer was drawn straight from a model.
type Plan struct {
	// Method is levels, coupling, pool or tilt.
	Method string `json:"method"`
	// For is sampler if the answer is for exactly the sampler that was named, and flow if it is for the flow itself.
	For string `json:"for"`
	// Costly is model if the cost counts finished samples, and f if it counts evaluations of f.
	Costly string `json:"costly"`
	// Summary says in two lines what was chosen, and what that saved.
	Summary string `json:"summary"`

	Coupling flow.Coupling `json:"coupling"`
	Groups   int           `json:"groups"`
	// Levels counts the samples of each version of the sampler, from the finest down, without those of a search.
	Levels []Level `json:"levels"`
	// Search is the cost of any search for a tilt, and Evaluations counts all those of the model.
	Search      float64 `json:"search,omitempty"`
	Evaluations float64 `json:"evaluations"`
	// Independent is the cost at which independent sampling has standard errors as small, or 0 if that is not known.
	Independent float64 `json:"independent_cost"`
	// Budget is that of the whole run, or 0 if none was stated. Shard is the part of it that this answer had.
	Budget int    `json:"budget,omitempty"`
	Shard  *Shard `json:"shard,omitempty"`
	// History holds the running estimate of the first number that the plan served.
	History []Point `json:"history"`
}

// Level is one version of a sampler.
type Level struct {
	// Evaluations is the cost of one sample.
	Evaluations float64 `json:"evaluations"`
	Samples     int     `json:"samples"`
}

// Point is an estimate on the way.
type Point struct {
	Cost     float64    `json:"cost"`
	Estimate float64    `json:"estimate"`
	CI95     [2]float64 `json:"ci95"`
}
