package runs

import (
	"fmt"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Shard is part Index, from 0, of Count equal parts of a run's sets.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// ParseShard reads I/N, for a run of some sets. It returns nil, the whole run, for an empty text.
func ParseShard(text string, sets int) (*Shard, error) {
	if text == "" {
		return nil, nil
	}
	var s Shard
	if _, err := fmt.Sscanf(text, "%d/%d", &s.Index, &s.Count); err != nil || s.String() != text || s.Index < 0 || s.Index >= s.Count {
		return nil, fault.Input("--shard is %q, but takes I/N with I from 0 to N − 1, such as 0/4", text)
	}
	if s.Count > sets {
		return nil, fault.Input("--shard %s needs at least %d sets, but --sets is %d: give the sets of the whole run", s, s.Count, sets)
	}
	return &s, nil
}

// span returns the first of the shard's sets, and their number. A nil shard is the whole run.
func (s *Shard) span(sets int) (first, count int) {
	if s == nil {
		return 0, sets
	}
	first = s.Index * sets / s.Count
	return first, (s.Index+1)*sets/s.Count - first
}
