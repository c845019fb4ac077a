package rare

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/subspace"
	"github.com/sriw-flow/sriw/internal/numeric/tilt"
	"github.com/sriw-flow/sriw/rare/internal/crossentropy"
)

// stage is one run of the cross-entropy method: each round raises a level of the
// margin, and fits the next round's noise to the samples above it. It needs no gradients.
type stage struct {
	*job
	search *crossentropy.Search
	// basis is nil if the whole noise is searched.
	basis     subspace.Basis
	price     float64 // of a sample
	batch     int
	held      int // the most samples that memory holds
	seeded    bool
	undefined int // samples with a margin of NaN
}

// climb runs a stage on some version of the generator, within a subspace if there is one, and from some components if those are known.
func (j *job) climb(ctx context.Context, g flow.Generator, basis subspace.Basis, seeds []tilt.Component) (*Result, error) {
	s := &stage{job: j, basis: basis, price: j.priceOf(g), seeded: seeds != nil}
	if basis != nil {
		g = within(g, basis)
	}
	// Besides its noise, a sample takes about 64 numbers of bookkeeping.
	s.batch, s.held = cmp.Or(j.Batch, DefaultBatch(g.NoiseDim)), limit.HeldValues/(g.NoiseDim+64)
	if err := cmp.Or(limit.Range("the batch", s.batch, 100, math.MaxInt32), memory.Range("the batch", s.batch, 100, s.held)); err != nil {
		return nil, err
	}
	if j.Budget != 0 && j.Budget < s.batch && j.rounds == nil {
		return nil, fault.Input("%w: a budget of %d samples is less than one batch of %d: try %d", ErrBudget, j.Budget, s.batch, 10*s.batch)
	}
	s.search = crossentropy.NewSearch(g.NoiseDim, s.batch, j.Seed+uint64(len(j.rounds)))
	s.search.Start(seeds)
	j.ledger.use(exact.Sampler{Generator: g, N: 1, Threads: j.Threads}, basis)
	for !s.search.Done() && s.affordable() {
		if err := s.round(ctx); err != nil {
			return nil, err
		}
	}
	if j.done = s.search.Done(); !s.search.Arrived() {
		return nil, s.failure()
	}
	result := &Result{Tilt: &exact.Tilt{Basis: basis}, Probability: s.search.Probability(0), Warnings: s.warnings()}
	for _, c := range s.search.Tilt() {
		result.Tilt.Components = append(result.Tilt.Components, exact.TiltComponent(c))
	}
	return result, result.Tilt.Check()
}

// within returns the generator whose noise is the coordinates in a subspace. The rest of the noise follows from their hash.
func within(g flow.Generator, basis subspace.Basis) flow.Generator {
	rows := max(1, drawing.BatchValues/g.NoiseDim)
	narrow := flow.Generator{NoiseDim: len(basis), Dim: g.Dim, Cost: g.Cost, Rows: min(cmp.Or(g.Rows, 10*rows), 10*rows)}
	narrow.Generate = func(ctx context.Context, x []float32, in flow.Batch) error {
		y := in.Noise
		in.Noise = make([]float32, len(y)/len(basis)*g.NoiseDim)
		for i, own := range slices.Collect(slices.Chunk(y, len(basis))) {
			var seed uint64
			for _, value := range own {
				seed = random.Derive(seed, random.Noise, int(math.Float32bits(value)))
			}
			random.Normals(random.New(seed, random.Noise, 0), in.Noise[i*g.NoiseDim:][:g.NoiseDim])
		}
		basis.Replace(in.Noise, basis.Coordinates(in.Noise), y)
		return g.Generate(ctx, x, in)
	}
	return narrow
}

// DefaultBatch returns the samples in a round of a search in some dimension.
func DefaultBatch(dim int) int {
	return max(100, min(400+int(50*math.Sqrt(float64(dim))), limit.HeldValues/(dim+64)/10)/100*100)
}

func (s *stage) budget() int { return cmp.Or(s.Budget, 60*s.batch*max(1, len(s.search.Branches))) }

func (s *stage) affordable() bool {
	return s.search.Samples()+s.search.Next() <= s.held && s.spent+whole(s.search.Next(), s.price) <= s.budget()
}

// round draws, finishes and learns from one round of samples.
func (s *stage) round(ctx context.Context) error {
	count := s.search.Next()
	margins, err := s.ledger.margins(ctx, s.search.Draw(), func(done int) { s.show(done, count) })
	if err != nil {
		return err
	}
	s.undefined += rowsWithNaN(margins, len(margins)/count)
	r := Round{Samples: whole(count, s.price), Scouting: s.search.Scouting()}
	s.search.Learn(margins)
	if !s.seeded && s.search.Samples() == count && s.search.Hits*10 > count {
		s.report(r)
		return notRare(s.search.Hits, count)
	}
	b := s.laggard()
	r.Level, r.Probability = max(b.Level, -math.MaxFloat64), b.Probability
	if s.search.Arrived() {
		r.Level, r.Probability = 0, s.search.Probability(0)
	}
	if !r.Scouting {
		r.Hits = s.search.Hits
	}
	s.report(r)
	return nil
}

func notRare(hits, count int) error {
	return fault.Input("%w: %d of %d plain samples are in it, so sample plainly or with --pool", ErrNotRare, hits, count)
}

// laggard returns the branch with the most likely level, of those that still climb if any do.
func (s *stage) laggard() (last crossentropy.Branch) {
	for _, b := range s.search.Branches {
		if (b.State == crossentropy.Climbing || s.search.Count(crossentropy.Climbing) == 0) && b.Probability >= last.Probability {
			last = b
		}
	}
	return last
}
