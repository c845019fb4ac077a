package answer

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/internal/numeric/multilevel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/runs"
)

// job is a question under way.
type job struct {
	Question
	model *model.Model
	goal  goal
	shard *runs.Shard
	// copies is the number of samples in a row: one for each condition.
	copies int

	ladder  ladder
	levels  exact.Levels
	scorer  *scorer
	columns *columns
	kept    *kept

	started, saved time.Time
	state
}

// state is all that a job must keep to carry on.
type state struct {
	// Witness is f at the first sample, by which a run knows its own saved work.
	Witness   []float64
	FirstRows int // of the first group
	// Limit is the most that may be spent, and Spent what has been, in the budget's unit. Evaluations counts the model's.
	Limit, Spent, Evaluations float64
	// Top is the level of the finished samples, and Seen holds the samples that each level has made.
	Top  int
	Seen []int

	Scales   *scales
	Ledger   *multilevel.Ledger
	Tilt     *exact.Tilt
	Screen   *checkpoints.Screen // nil unless the finished samples are screened by their previews
	Searched float64
	// Drawn counts the groups of noise, the pilots' too.
	Drawn int
	// Phase is what is left of the groups that were planned together, and Phases counts such plans.
	Phase  phase
	Phases int
	Kept   int // rows

	History  []runs.Point
	Warnings []string
}

// phase is some groups of equal weight.
type phase struct {
	Groups       int
	Cost, Weight float64
}

func newJob(m *model.Model, q Question) (j *job, err error) {
	if err := cmp.Or(m.Check(), q.check(m)); err != nil {
		return nil, err
	}
	j = &job{Question: q, model: m, copies: max(1, len(m.Conditions)), started: time.Now(), saved: time.Now()}
	j.Log = cmp.Or(q.Log, slog.Default())
	if host.Named(m.Name) { // Python serves one call at a time.
		j.Threads = cmp.Or(q.Threads, 1)
	}
	if j.goal, err = parseGoal(q.Error); err != nil {
		return nil, err
	}
	if j.ladder, err = newLadder(m, q.Solver); err != nil {
		return nil, err
	}
	if j.scorer, err = newScorer(m, q); err != nil {
		return nil, err
	}
	j.levels = exact.Levels{Generators: j.ladder.levels, Conditions: len(m.Conditions), Paired: q.Paired, Seed: q.Seed, Threads: j.Threads}
	if err := j.setBudget(); err != nil {
		return nil, err
	}
	j.Top, j.Seen = j.ladder.finished, make([]int, len(j.ladder.levels))
	j.kept, err = newKept(j)
	return j, err
}

func (j *job) setBudget() (err error) {
	switch j.Limit = float64(j.Budget); {
	case j.Budget == 0 && j.Error != "":
		j.Limit = float64(max(errorBudget, defaultBudget*j.copies))
	case j.Budget == 0:
		j.Limit = float64(defaultBudget * j.copies)
	}
	if j.shard, err = runs.ParseShard(j.Shard, math.MaxInt); err != nil {
		return err
	}
	shards := 1
	if j.shard != nil {
		shards, j.levels.Seed = j.shard.Count, random.Derive(j.Seed, random.Groups, j.shard.Index)
	}
	j.Limit /= float64(shards)
	if !j.costlyF() {
		j.Spent = j.model.Examined
	}
	if least := j.least(); j.Limit < float64(least) {
		return fault.Input("a budget of %d is too small for an interval: give at least %d", j.Budget, least*shards)
	}
	return nil
}

// least returns the smallest budget that gives an interval, after what has been spent.
func (j *job) least() int {
	least := leastBudget * j.copies
	if j.ladder.flow || j.Quantiles != nil { // They need a pilot.
		least *= 2
	}
	return least + int(math.Ceil(j.Spent))
}

// examine runs the model's checks, on what the budget can spare, and charges for them.
func (j *job) examine(ctx context.Context) {
	samples := j.Limit
	if j.Error != "" { // The run may stop long before its limit.
		samples = min(samples, float64(defaultBudget*j.copies))
	}
	use := model.Use{Settings: j.ladder.settings, Allowance: model.AllowanceFor(samples * j.ladder.unit)}
	if !j.costlyF() {
		use.Allowance = min(use.Allowance, (j.Limit-float64(j.least()))*j.ladder.unit)
	}
	warnings, evaluations := j.model.Examine(ctx, use)
	j.Warnings, j.Evaluations = append(j.Warnings, warnings...), j.Evaluations+evaluations
	if !j.costlyF() {
		j.Spent += evaluations / j.ladder.unit
	}
}

func (j *job) costlyF() bool { return j.Costly == "f" }

// left returns what may still be spent.
func (j *job) left() float64 { return j.Limit - j.Spent }

// price returns what one row costs at a level.
func (j *job) price(level int) float64 {
	if j.costlyF() {
		return float64(j.copies)
	}
	return float64(j.copies) * j.ladder.levels[level].Evaluations() / j.ladder.unit
}

func (j *job) run(ctx context.Context) error {
	if err := j.resume(ctx); err != nil {
		return err
	}
	if j.Ledger == nil {
		j.examine(ctx)
		if err := j.prepare(ctx); err != nil {
			return err
		}
	}
	for j.Phase.Groups > 0 || j.planPhase() {
		if err := j.groups(ctx); err != nil {
			return err
		}
		if err := j.review(); err != nil {
			return err
		}
	}
	return nil
}

// planPhase plans the next groups, and reports whether there are any.
// Under --error the interval is looked at only between phases, since each look is a chance to stop on one that is short by luck.
func (j *job) planPhase() bool {
	cost, batches, part := j.left(), float64(len(j.Ledger.Batches)), 1.0
	switch {
	case j.goal.size == 0 && j.Phases > 0:
		return false
	case j.goal.size == 0:
	case j.Phases == 0:
		cost = min(cost, max(defaultBudget*float64(j.copies), 4*batches*j.planner().Least()))
	default:
		need := j.need()
		if need == 0 || j.Budget == 0 && need > 10*j.Limit && j.Spent > j.Limit/50 {
			return false
		}
		so := j.Spent - j.Searched
		if cost = min(cost, 8*so, max(1.2*need-j.Spent, so/3)); j.wantsLargeGroups() && cost > so && cost < j.left() {
			part = 0.7 // From afar the need looks too large, since the groups so far were small. So stop short and look again.
		}
	}
	least := j.planner().Least()
	if cost < batches*least && j.Phases > 0 {
		return false
	}
	cheapest := slices.IndexFunc(j.shares(), func(share float64) bool { return share > 0 })
	rounds := math.Ceil(cost * j.shares()[cheapest] / batches / float64(j.mostRows()))
	groups := min(rounds*batches, math.Floor(cost/least+1e-9))
	if j.Phases > 0 && j.wantsLargeGroups() { // None is much smaller than those before.
		groups = min(groups, math.Ceil(cost/j.Phase.Weight))
	}
	if groups == 0 {
		j.Phases++
		return false
	}
	taken := math.Ceil(part * groups)
	j.Phase, j.Phases = phase{int(taken), cost * (taken / groups), cost / groups}, j.Phases+1
	return true
}

// wantsLargeGroups reports whether a group gains much from having about as many rows as the noise has dimensions.
// Under a tilt, the weights' skew needs many groups more than that.
func (j *job) wantsLargeGroups() bool {
	return j.levels.Coupling() == flow.Orthogonal && j.Tilt == nil && !j.costlyF()
}

// mostRows bounds a group by the memory that it takes.
func (j *job) mostRows() int {
	const rows, values = 8192, 1 << 22
	if j.costlyF() {
		return poolSet
	}
	if j.Screen != nil {
		return max(2, min(limit.Pool, 2*values/max(j.model.Dim(), j.model.NoiseDim()))/rare.ScreenFactor)
	}
	return max(2, min(rows, values/(j.copies*j.model.NoiseDim()+j.columns.width)))
}

func (j *job) planner() multilevel.Planner {
	p := multilevel.Planner{Targets: j.columns.targets, Coupled: 0.4, Doubt: 0.5, Checked: j.ladder.flow && !j.costlyF()}
	if j.Tilt != nil { // A sample that crosses the event's edge has one of its largest weights.
		p.Doubt = 8
	}
	if j.levels.Coupling() == flow.Sobol && j.Tilt == nil && !j.costlyF() {
		p.Coupled, p.Round = min(0.4, 0.05*float64(j.model.NoiseDim())), j.Phase.Groups > 1
	}
	for level := range j.Top + 1 {
		p.Costs = append(p.Costs, j.price(level))
	}
	p.Costs[j.Top] += j.screenPrice()
	return p
}

// shares returns the rows that each level should see for a cost of 1.
func (j *job) shares() []float64 {
	fits := make([]multilevel.Fit, j.Top)
	if !j.costlyF() && j.Screen == nil {
		copy(fits, j.Ledger.Fits)
	}
	return j.planner().Shares(fits)
}

// groups draws the next group of the phase, or the next few if they are small.
func (j *job) groups(ctx context.Context) (err error) {
	p, before := j.planner(), j.Spent
	cost := max(j.Phase.Cost/float64(j.Phase.Groups), p.Least())
	counts := p.Counts(j.shares(), cost, j.mostRows())
	all := make([]drawn, 1)
	if j.costlyF() {
		all[0], err = j.selected(ctx, counts[j.Top])
	} else if j.Screen != nil {
		all[0], err = j.screened(ctx, counts)
	} else {
		all, err = j.together(ctx, j.atOnce(counts), counts)
	}
	if err != nil {
		return err
	}
	for _, d := range all {
		if err := j.kept.add(j, d); err != nil {
			return err
		}
		j.Ledger.Add(j.columns.of(d), d.rowWeights, j.Phase.Weight, p.Checked)
	}
	j.Drawn, j.Phase.Groups, j.Phase.Cost = j.Drawn+len(all), j.Phase.Groups-len(all), j.Phase.Cost-(j.Spent-before)
	// A group that was cut off and drawn again has been paid for twice.
	j.Phase.Cost = min(j.Phase.Cost, j.left())
	j.Phase.Groups = min(j.Phase.Groups, int(j.Phase.Cost/p.Least()+1e-9))
	return nil
}

// review follows each draw: it refines the solver if need be, shows the running estimate, and now and then saves the work.
func (j *job) review() error {
	if j.coarse(j.Ledger) && j.Phase.Cost >= 4*float64(j.Phase.Groups)*j.price(j.Top) && j.Phase.Groups > 0 {
		j.Top++
		j.Ledger.Raise()
	}
	if j.Ledger.Ready() {
		j.record()
	}
	if time.Since(j.saved) > saveEvery {
		return j.save()
	}
	return nil
}

// coarse reports whether the last halving of the steps clearly changed a target by much of its final interval.
func (j *job) coarse(l *multilevel.Ledger) bool {
	if !j.ladder.flow || j.costlyF() || j.Top == len(j.ladder.levels)-1 {
		return false
	}
	return slices.ContainsFunc(j.columns.targets, func(span multilevel.Span) bool {
		var changes, noise, reaches float64
		for k := span.From; k < span.To; k++ {
			change, stderr := l.Change(j.Top, k)
			if goal := j.goal.at(l.Centre[k]); goal > 0 && math.Abs(change)-4*stderr > goal/2 {
				return true // Under --error, one entry of an array is enough to keep the run from its goal.
			}
			reach := max(math.Sqrt(l.Variance(k)*float64(j.copies)/j.Limit)/2, j.goal.at(l.Centre[k]))
			changes, noise, reaches = changes+change*change, noise+stderr*stderr, reaches+reach*reach
		}
		return math.Sqrt(changes)-2*math.Sqrt(noise) > 0.25*math.Sqrt(reaches)
	})
}
