package train

import (
	"context"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func TestBadOptionsAreRefused(t *testing.T) {
	_, err := Residual(ctx, joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}, ResidualOptions{Options: Options{Batch: -1}})
	tu.Refused(t, err, "the batch is -1")
}
