package trainer

import (
	"context"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/joint"
)

// Draw is Sample with reports of progress.
func Draw(ctx context.Context, s joint.Sampler, sets int, stage string, report func(progress.Report)) (*joint.Samples, error) {
	all := &joint.Samples{N: s.N, Dim: s.Model.Field.Dim()}
	held := sets * all.N * all.Dim
	if err := memory.Range("the number of sampled values to hold in memory", held, 1, limit.HeldValues); err != nil {
		return nil, err
	}
	return all, s.Stream(ctx, 0, sets, func(more *joint.Samples) error {
		all.Append(more)
		report(progress.Report{Stage: stage, Done: all.Sets(), Total: sets})
		return nil
	})
}
