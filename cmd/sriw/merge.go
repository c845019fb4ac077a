package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/samples"
)

// shard is part Index, from 0, of Count equal parts of a run's sets.
type shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

func (s shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

func parseShard(text string, sets int) (*shard, error) {
	var s shard
	if _, err := fmt.Sscanf(text, "%d/%d", &s.Index, &s.Count); err != nil || s.String() != text || s.Index < 0 || s.Index >= s.Count {
		return nil, fault.Input("--shard is %q, but takes I/N with I from 0 to N − 1, such as 0/4", text)
	}
	if s.Count > sets {
		return nil, fault.Input("--shard %s needs at least %d sets, but --sets is %d: give the sets of the whole run", s, s.Count, sets)
	}
	return &s, nil
}

// span returns the first of the shard's sets, and their number. A nil shard is the whole run.
func (s *shard) span(sets int) (first, count int) {
	if s == nil {
		return 0, sets
	}
	first = s.Index * sets / s.Count
	return first, (s.Index+1)*sets/s.Count - first
}

func mergeCommand() *cli.Command {
	return command(&cli.Command{
		Name: "merge", ArgsUsage: "FILE...",
		Usage: "join the shards of sriw sample --shard into the single run's file",
		Description: `Examples:
   sriw merge shard-*.npz --out samples.npz`,
		Flags: []cli.Flag{&cli.StringFlag{Name: "out", TakesFile: true, Usage: "write to `FILE` (.csv, .npz or .safetensors; required)"}},
	}, 1, math.MaxInt, runMerge)
}

func runMerge(s *session) error {
	out, err := s.required("out")
	if err != nil {
		return err
	}
	if err := cmp.Or(samples.CheckName(out), s.writable(out)); err != nil {
		return err
	}
	header, paths, err := s.surveyShards()
	if err != nil {
		return err
	}
	w, err := samples.Create(out, header)
	if err != nil {
		return err
	}
	defer w.Abort()
	for i, path := range paths {
		s.progress("merging", i, len(paths), "")
		if _, err := samples.Scan(path, func(_ samples.Header, x []float32, logWeights []float64) error {
			return cmp.Or(s.ctx().Err(), w.Write(x, logWeights))
		}); err != nil {
			return err
		}
	}
	if err := w.Commit(); err != nil {
		return err
	}
	return s.result(facts{"out": out, "shards": len(paths), "sets": header.Sets}, "Wrote %d × %d samples to %s", header.Sets, header.N, printable(out))
}

// surveyShards returns the whole run's header, and its shards' paths in order.
func (s *session) surveyShards() (whole samples.Header, paths []string, err error) {
	found, count := map[int]string{}, 0
	for i, path := range s.Args().Slice() {
		part, h, err := s.readShard(path)
		if err != nil {
			return whole, nil, err
		}
		if i == 0 {
			whole, count = h, part.Count
		}
		first := s.Args().First()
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
			return whole, nil, fault.Input("shard %s is missing, with %d more: draw it with sriw sample --shard %[1]s", shard{i, count}, count-len(found)-1)
		}
		paths = append(paths, found[i])
	}
	return whole, paths, nil
}

// readShard returns which shard a file is, and the header of its whole run.
func (s *session) readShard(path string) (part shard, whole samples.Header, err error) {
	f, err := s.describeSamples(path)
	if err != nil {
		return part, whole, err
	}
	r, err := recordOf(path, f.Header)
	if err != nil {
		return part, whole, err
	}
	if r == nil || r.Shard == nil {
		return part, whole, fault.Input("%s has no record of being a shard: draw it with --shard, and keep FILE.json beside a CSV file", path)
	}
	if _, err := parseShard(r.Shard.String(), r.Sets); err != nil {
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
	return run
}

// firstDifference describes the first key on which two sets of facts disagree.
func firstDifference(a, b facts) string {
	for _, key := range slices.Concat(slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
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
