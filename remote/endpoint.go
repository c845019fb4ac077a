package remote

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/work/parallel"
)

// endpoint is one served model, the flow or a companion, with the batches that it takes.
type endpoint struct {
	address string
	gate    *gate
	// datatype is that of its states.
	datatype  string
	batchAxis bool
	// fixedRows is the only batch that it takes, or 0 if it takes any.
	fixedRows int

	mu      sync.Mutex
	maxRows int
}

func (c *Client) endpoint(name, version string) *endpoint {
	return &endpoint{
		address: c.root + "/models/" + name + version, gate: c.server.gate(name), batchAxis: true, maxRows: math.MaxInt,
	}
}

func (e *endpoint) adopt(states tensorHeader, stated *config) {
	e.datatype = cmp.Or(states.Datatype, "FP32")
	if stated != nil && stated.MaxBatchSize > 0 {
		e.lower(stated.MaxBatchSize)
	} else if len(states.Shape) > 0 {
		e.fixedRows = max(states.Shape[0], 0)
	}
}

func (e *endpoint) check(dim int) error {
	if d, known := datatypes[e.datatype]; !known || d.whole {
		return fault.Input("%s takes states of the type %.20q: serve it with FP16, FP32 or FP64", e.address, e.datatype)
	}
	return limit.Range("the number of values in the server's fixed batch", float64(e.fixedRows)*float64(dim), 0, limit.SetValues)
}

// lower brings the batch limit down to rows. It never rises.
func (e *endpoint) lower(rows int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.maxRows = min(e.maxRows, rows)
}

func (e *endpoint) batchLimit() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return min(e.maxRows, cmp.Or(e.fixedRows, e.maxRows))
}

// shape returns that of a tensor of rows, each of the given shape.
func (e *endpoint) shape(rows int, row []int) []int {
	if !e.batchAxis {
		return row
	}
	return append([]int{max(rows, e.fixedRows)}, row...)
}

// padded fills a fixed batch with copies of the last row.
func (e *endpoint) padded(values []float32, width int) []float32 {
	missing := e.fixedRows - len(values)/width
	if missing <= 0 {
		return values
	}
	return slices.Concat(values, slices.Repeat(values[len(values)-width:], missing))
}

// inBatches calls job for ranges of rows within the batch limit. The first failure ends the others.
// A range that is refused for its size is split, and the limit is kept for later.
func (c *Client) inBatches(ctx context.Context, e *endpoint, rows int, job func(ctx context.Context, from, to int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	size := e.batchLimit()
	_ = parallel.For(c.options.Concurrency, (rows+size-1)/size, func(i int) error {
		for from, end := i*size, min(rows, (i+1)*size); from < end; {
			to := min(end, from+e.batchLimit())
			err := job(ctx, from, to)
			switch most := statedLimit(err); {
			case err == nil:
				from = to
			case most > 0 && most < to-from:
				e.lower(most)
			default:
				cancel(err)
				return err
			}
		}
		return nil
	})
	return context.Cause(ctx)
}

// limitWords matches Triton's "batch-size must be <= 8", and the likes of "exceeds max_batch_size 8".
var limitWords = text.Pattern(`(?i)(?:batch.size must be (?:<=|at most)|max(?:imum)?.batch.size(?: of| is)?)[ :=(]*(\d+)`)

// statedLimit returns the batch limit that a refusal states, or 0.
func statedLimit(err error) int {
	r, ok := errors.AsType[refused](err)
	if !ok || r.status != http.StatusBadRequest && r.status != http.StatusRequestEntityTooLarge {
		return 0
	}
	match := limitWords().FindStringSubmatch(r.Error())
	if match == nil {
		return 0
	}
	rows, _ := strconv.Atoi(match[1]) // Too long a number gives the largest int, which limits nothing.
	return rows
}
