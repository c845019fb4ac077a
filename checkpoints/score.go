package checkpoints

import (
	"fmt"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/nets"
)

// Score is a learned ∇ log p_t, for a flow on no known path.
type Score struct {
	// Network gives the score less that of N(0, I).
	Network nets.Network `json:"-"`
	// Model and Fingerprint are the model's name and fingerprint.
	Model       string `json:"model"`
	Fingerprint string `json:"fingerprint"`
	// Reading is how a model from elsewhere was read. The fingerprint depends on it.
	Reading *flow.Reading `json:"reading,omitempty"`
	// Prompt is the model's condition and guidance, as text.
	Prompt   string   `json:"prompt,omitempty"`
	Training Training `json:"training"`
}

// NewScore returns the score of a model, given its network.
func NewScore(m flow.Model, network nets.Network) *Score {
	return &Score{Network: network, Model: m.Name, Fingerprint: m.Fingerprint, Reading: m.Reading, Prompt: promptOf(m)}
}

func promptOf(m flow.Model) string {
	if m.Guidance != 0 {
		return fmt.Sprint(m.Condition, " with guidance ", m.Guidance)
	}
	return m.Condition
}

// LoadScore reads a score from a file.
func LoadScore(path string) (*Score, error) {
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	s := new(Score)
	s.Network, err = decodeOne(data, "score", s)
	return s, named(path, err)
}

// Save writes the score.
func (s *Score) Save(path string) error { return save(path, "score", s, networks{"score": s.Network}) }

// Graph returns the score at x.
func (s *Score) Graph(x, t *graph.Node) *graph.Node { return s.Network.Graph(x, t).Sub(x) }

// Attach gives m this score, and with it a new fingerprint. It refuses another model.
func (s *Score) Attach(m *flow.Model) error {
	if m.Fingerprint != s.Fingerprint {
		if difference := s.Reading.Difference(m.Reading); difference != "" && s.Reading != nil {
			return fault.Input("the score was trained for %s with %s", s.Model, difference)
		}
		return fault.Input("the score was trained for %s (fingerprint %s), not for %s (%s)", s.Model, s.Fingerprint, m.Name, m.Fingerprint)
	}
	if prompt := promptOf(*m); prompt != s.Prompt {
		return fault.Input("the score was trained for the prompt %q, not %q", s.Prompt, prompt)
	}
	m.Score, m.Fingerprint = flow.FromGraph(s.Network.Dim(), s.Graph), networks{"score": s.Network}.fingerprint(m.Fingerprint)
	return m.Check()
}
