package answer

import (
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/crosscheck"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

// checkTable refuses, before any work, a question of a column that training left out, and a table that cannot be read.
func (q Question) checkTable(m *model.Model) error {
	t := crosscheck.Record(m)
	texts := slices.DeleteFunc(append(slices.Clone(q.F), q.Event), func(text string) bool { return q.Functions[text] != nil })
	if err := crosscheck.Skipped(t, texts); err != nil || q.Table == "" {
		return err
	}
	if q.Shard != "" {
		return fault.Input("--table does not go with --shard: sriw merge checks the whole answer, if the flow's table is at hand")
	}
	_, err := crosscheck.Open(t, q.Table)
	return err
}

// besideTable sets an answer beside the table of its flow. That of a shard waits for the merge.
func (j *job) besideTable(e *runs.Estimates) {
	if j.shard != nil {
		return
	}
	check := runs.TableCheck{Table: j.Table, Samples: j.Out, Opaque: slices.Collect(maps.Keys(j.Functions))}
	if err := check.Apply(e); err != nil {
		e.Warnings = append(e.Warnings, "the answer stands, but was not checked against the table: "+err.Error())
	}
}
