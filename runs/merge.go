package runs

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

// Merger joins shards.
type Merger struct {
	// Log takes warnings. The default is slog's.
	Log *slog.Logger
	// Progress, if set, is told how many shards are done.
	Progress func(done, total int)
}

// Merge joins the files of all a run's shards, in any order and format, into the file that the single run would have written.
func (m Merger) Merge(ctx context.Context, out string, shards []string) (samples.Header, error) {
	m.Log = cmp.Or(m.Log, slog.Default())
	header, paths, err := m.survey(ctx, shards)
	if err != nil {
		return header, err
	}
	w, err := samples.Create(out, header)
	if err != nil {
		return header, err
	}
	defer w.Abort()
	for i, path := range paths {
		if m.Progress != nil {
			m.Progress(i, len(paths))
		}
		_, err := samples.Scan(path, func(_ samples.Header, x, logWeights []float64) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return w.WriteValues(x, logWeights)
		})
		if err != nil {
			return header, err
		}
	}
	return header, w.Commit()
}

// facts is a record as plain JSON values.
type facts = map[string]any

// survey returns the whole run's header, and its shards' paths in order.
func (m Merger) survey(ctx context.Context, given []string) (whole samples.Header, paths []string, err error) {
	found, count := map[int]string{}, 0
	for i, path := range given {
		part, h, err := m.readShard(ctx, path)
		if err != nil {
			return whole, nil, err
		}
		if i == 0 {
			whole, count = h, part.Count
		}
		first := given[0]
		if difference := firstDifference(summary(h, part.Count), summary(whole, count)); difference != "" {
			return whole, nil, fault.Input("%s and %s are from different runs: %s", path, first, difference)
		}
		if other, repeated := found[part.Index]; repeated {
			return whole, nil, fault.Input("%s repeats shard %s, which is %s: give each shard once", path, part, other)
		}
		found[part.Index] = path
	}
	for i := range count {
		if found[i] == "" {
			return whole, nil, fault.Input("shard %s is missing, with %d more: draw it with sriw sample --shard %[1]s", Shard{i, count}, count-len(found)-1)
		}
		paths = append(paths, found[i])
	}
	return whole, paths, nil
}

// readShard returns which shard a file is, and the header of its whole run.
func (m Merger) readShard(ctx context.Context, path string) (part Shard, whole samples.Header, err error) {
	f, err := samples.Describe(ctx, path)
	if err != nil {
		return part, whole, err
	}
	for _, note := range f.Notes {
		m.Log.Warn(note)
	}
	r, err := recordOf(path, f.Header)
	if err != nil {
		return part, whole, err
	}
	if r == nil || r.Shard == nil {
		return part, whole, fault.Input("%s has no record of being a shard: draw it with --shard, and keep FILE.json beside a CSV file", path)
	}
	if _, err := ParseShard(r.Shard.String(), r.Sets); err != nil {
		return part, whole, fault.Input("%s: the record of its shard is damaged", path)
	}
	if first, count := r.Shard.span(r.Sets); f.FirstSet != first || f.Sets != count {
		return part, whole, fault.Input("%s has %d sets from set %d, but shard %s has %d from set %d", path, f.Sets, f.FirstSet, r.Shard, count, first)
	}
	part, whole, r.Shard = *r.Shard, f.Header, nil
	whole.FirstSet, whole.Sets = 0, r.Sets
	whole.Meta, err = json.Marshal(r)
	return part, whole, err
}

// summary lists all that the shards of one run have in common.
func summary(h samples.Header, shards int) (run facts) {
	_ = json.Unmarshal(h.Meta, &run) // readShard has just written it.
	var exact struct{ Seed uint64 }
	_ = json.Unmarshal(h.Meta, &exact)
	maps.Copy(run, facts{"seed": exact.Seed, "shards": shards, "layout": fmt.Sprint(h.N, h.Dim, h.Columns, h.Shape, h.Weighted)})
	run["kinds"] = fmt.Sprint(h.Kinds)
	if tilt, ok := run["tilt"].(facts); ok { // A measurement's last digits differ between machines.
		delete(tilt, "solver_error")
	}
	return run
}

// firstDifference describes the first key on which two sets of facts disagree.
func firstDifference(a, b facts) string {
	// The reading comes first, because it explains a different fingerprint.
	for _, key := range slices.Concat([]string{"reading"}, slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
		x, nested1 := a[key].(facts)
		y, nested2 := b[key].(facts)
		if fmt.Sprint(a[key]) == fmt.Sprint(b[key]) {
			continue
		} else if nested1 && nested2 {
			return firstDifference(x, y)
		}
		return fmt.Sprintf("%s is %.80s in one and %.80s in the other", key, fmt.Sprint(a[key]), fmt.Sprint(b[key]))
	}
	return ""
}
