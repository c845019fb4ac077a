package graph

import (
	"sync"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// scratch is work space for one call of an op's forward function. Ops borrow it in
// turn, so it stays in cache, and an op that never runs takes none.
type scratch struct {
	data []float32
	used int
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func borrow() *scratch { return scratches.Get().(*scratch) }

func (s *scratch) release() {
	s.used = 0
	scratches.Put(s)
}

// take returns n numbers of arbitrary value.
func (s *scratch) take(n int) []float32 {
	if n > limit.ProgramValues-s.used {
		panic(memory.Exceeded("its work space would pass the limit of %d numbers", limit.ProgramValues))
	}
	first := kernel.Padded(s.used) // A vector that spans two cache lines takes twice the time.
	s.used = first + n
	if s.used > len(s.data) {
		s.data = make([]float32, s.used)
	}
	return s.data[first:s.used:s.used]
}

// zeros returns n zeros.
func (s *scratch) zeros(n int) []float32 {
	data := s.take(n)
	clear(data)
	return data
}
