package kernel

// Run pairs Count elements of a source, starting at From, with as many of a destination, starting at To.
type Run struct{ To, From, Count int }

// Moves is a fixed pattern of short copies, to be made in many rows. It serves any backend and any number of goroutines.
type Moves struct {
	runs     []Run
	singles  []single // the elements one by one if they lie apart, since one flat loop is faster than many short ones
	shuffles []shuffle
	to, from int // the lengths of the rows that it touches
}

type single struct{ to, from int }

// shuffle moves some of the Lanes elements after from to some of those after to. The assembly knows its layout.
type shuffle struct {
	to, from     int
	stored, read uint32 // a bit for each lane
	sources      [Lanes]uint8
}

// shuffleFunc makes the shuffles in each row. Its strides are in bytes.
type shuffleFunc func(dst, src *float32, shuffles *shuffle, dstStride, srcStride, count, rows int)

// NewMoves returns the moves of some runs, whose elements lie toStep apart in the destination and fromStep in the source.
func NewMoves(runs []Run, toStep, fromStep int) *Moves {
	m := &Moves{runs: runs}
	for _, r := range runs {
		for i := range r.Count {
			to, from := r.To+i*toStep, r.From+i*fromStep
			m.to, m.from = max(m.to, to+1), max(m.from, from+1)
			if toStep != 1 || fromStep != 1 {
				m.singles = append(m.singles, single{to, from})
			}
			if backends[0].shuffle != nil {
				m.addToShuffles(to, from)
			}
		}
	}
	return m
}

func (m *Moves) addToShuffles(to, from int) {
	last := len(m.shuffles) - 1
	if last < 0 || uint(to-m.shuffles[last].to) >= Lanes || uint(from-m.shuffles[last].from) >= Lanes {
		m.shuffles, last = append(m.shuffles, shuffle{to: to, from: from}), last+1
	}
	s := &m.shuffles[last]
	s.stored |= 1 << (to - s.to)
	s.read |= 1 << (from - s.from)
	s.sources[to-s.to] = uint8(from - s.from)
}

// Copy makes the moves in each of some rows. The other elements of dst stay as they are.
func (m *Moves) Copy(dst, src View, rows int) {
	if active.shuffle != nil && len(m.shuffles) > 0 && rows > 0 {
		active.shuffle(dst.first(rows, m.to), src.first(rows, m.from), &m.shuffles[0], 4*dst.Stride, 4*src.Stride, len(m.shuffles), rows)
		return
	}
	for row := range rows {
		out, in := dst.Data[row*dst.Stride:], src.Data[row*src.Stride:]
		for _, s := range m.singles {
			out[s.to] = in[s.from]
		}
		if m.singles != nil {
			continue
		}
		for _, r := range m.runs {
			copy(out[r.To:][:r.Count], in[r.From:])
		}
	}
}
