package runs

// Plan says how an answer was drawn straight from a model.
type Plan struct {
	// Method is levels, coupling, pool or tilt.
	Method string `json:"method"`
	// For is sampler if the answer is for exactly the sampler that was named, and flow if it is for the flow itself.
	For string `json:"for"`
	// Summary says in two lines what was chosen, and what that saved.
	Summary string `json:"summary"`
}
