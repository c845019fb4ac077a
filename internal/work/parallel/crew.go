package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Crew shares out jobs that are too short for For, since waking a thread takes tens of
// microseconds. Its goroutines start at the first job, and spin for a moment before they sleep.
type Crew struct {
	size int

	leading sync.Mutex // held by the one goroutine that hands out work; it guards the rest
	helpers []bell
	stopped bool
	resume  time.Time // Until then, the leader works alone.
	credit  time.Duration
	leader  bell

	round   atomic.Pointer[round]
	running sync.WaitGroup
	worked  atomic.Int64
}

// round is one call of Run.
type round struct {
	job    func(i int) error
	errs   []error
	panics []any
	taken  []atomic.Bool
	left   atomic.Int64
}

// dismissal is the round that ends the helpers.
var dismissal = new(round)

type crewKey struct{}

// WithCrew returns a context that lends a crew of size goroutines, counting the one that calls
// Run, and a function that ends them. The crew is never larger than the number of usable cores.
func WithCrew(ctx context.Context, size int) (context.Context, func()) {
	c := &Crew{size: max(1, min(size, runtime.GOMAXPROCS(0))), leader: newBell()}
	return context.WithValue(ctx, crewKey{}, c), c.stop
}

// CrewOf returns the crew that a context lends. If there is none it returns nil, which is a crew of one.
func CrewOf(ctx context.Context) *Crew {
	if ctx == nil {
		return nil
	}
	c, _ := ctx.Value(crewKey{}).(*Crew)
	return c
}

// Size returns how many jobs can run at once.
func (c *Crew) Size() int {
	if c == nil {
		return 1
	}
	return c.size
}

// Worked returns the time that Run has taken so far.
func (c *Crew) Worked() time.Duration {
	if c == nil {
		return 0
	}
	return time.Duration(c.worked.Load())
}

// Run calls job for 0 ≤ i < n, and returns the error of the lowest i that failed. A job's panic is raised
// again in the caller. If the crew is in use or has ended, the caller does all the jobs itself.
func (c *Crew) Run(n int, job func(i int) error) error {
	if n < 2 || c.Size() < 2 || !c.leading.TryLock() {
		return For(1, n, job)
	}
	defer c.leading.Unlock()
	start := time.Now()
	defer func() { c.worked.Add(int64(time.Since(start))) }()
	if c.stopped || start.Before(c.resume) {
		return For(1, n, job)
	}
	r := &round{job: job, errs: make([]error, n), panics: make([]any, n), taken: make([]atomic.Bool, n)}
	r.left.Store(int64(n))
	c.round.Store(r)
	c.summon(min(n, c.size) - 1)
	done := c.work(r, 0)
	alone := time.Since(start) * time.Duration(n) / time.Duration(max(done, 1))
	c.leader.await(func() bool { return r.left.Load() == 0 })
	c.account(alone - time.Since(start))
	for _, cause := range r.panics {
		if cause != nil {
			panic(cause)
		}
	}
	return cmp.Or(r.errs...)
}

// account adds up the time that the helpers save. On a busy machine they lose their cores in
// the middle of jobs, and once that costs more than they have lately saved, they get a rest.
func (c *Crew) account(saved time.Duration) {
	const mostCredit, restFactor = 10 * time.Millisecond, 8
	c.credit = min(c.credit+saved, mostCredit)
	if c.credit < -spin {
		c.resume, c.credit = time.Now().Add(-restFactor*c.credit), 0
	}
}

// summon starts or wakes the first helpers.
func (c *Crew) summon(count int) {
	for len(c.helpers) < count {
		b, own := newBell(), len(c.helpers)+1
		c.helpers = append(c.helpers, b)
		c.running.Go(func() { c.help(b, own) })
	}
	for _, b := range c.helpers[:count] {
		b.ring()
	}
}

func (c *Crew) help(b bell, own int) {
	var last *round
	for {
		b.await(func() bool { return c.round.Load() != last })
		if last = c.round.Load(); last == dismissal {
			return
		}
		c.work(last, own)
	}
}

// work does the jobs that nobody has taken, so none waits for a helper that is asleep.
// Each goroutine begins with its own, whose data are then still in its core's cache.
func (c *Crew) work(r *round, own int) (done int) {
	for k := range r.taken {
		if i := (own + k) % len(r.taken); !r.taken[i].Load() && !r.taken[i].Swap(true) {
			c.do(r, i)
			done++
		}
	}
	return done
}

func (c *Crew) do(r *round, i int) {
	defer func() {
		r.panics[i] = recover()
		if r.left.Add(-1) == 0 {
			c.leader.ring()
		}
	}()
	r.errs[i] = r.job(i)
}

func (c *Crew) stop() {
	c.leading.Lock()
	defer c.leading.Unlock()
	c.stopped = true
	c.round.Store(dismissal)
	c.summon(len(c.helpers))
	c.running.Wait()
}

// spin is how long a goroutine waits before it sleeps: a few times the cost of waking it.
const spin = 200 * time.Microsecond

// bell wakes one goroutine. It keeps a ring that comes before the sleep.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// await returns once ready does. Whoever makes it ready must then ring.
func (b bell) await(ready func() bool) {
	const pollsPerYield = 4096 // some microseconds
	start := time.Now()
	for polls := 1; !ready(); polls++ {
		switch {
		case polls%pollsPerYield != 0:
		case time.Since(start) < spin:
			runtime.Gosched()
		default:
			<-b
		}
	}
}
