package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// headerLength gives the length of the JSON that precedes binary tensors.
const headerLength = "Inference-Header-Content-Length"

// Waits between attempts double from firstWait, unless the server asks for another.
const firstWait, longestWait = 200 * time.Millisecond, 30 * time.Second

// longestBatchWait is how long a server is assumed to hold a request while it gathers a batch.
const longestBatchWait = 5 * time.Second

// passing is a failure after which another attempt may succeed.
type passing struct {
	error
	wait time.Duration
}

// refused is a final answer with a status other than 200.
type refused struct {
	error
	status int
}

// request is a POST if it has a body, and else a GET.
type request struct {
	address    string
	body       []byte
	jsonLength int
	// maxBytes is the longest answer to accept.
	maxBytes int
}

// sendInTurn sends a request while no other kind is under way. The turn lasts
// through all attempts, since one that timed out may still wait in the server's next batch.
func (c *Client) sendInTurn(ctx context.Context, g *gate, kind string, r request) ([]byte, http.Header, error) {
	if err := g.enter(ctx, kind); err != nil {
		return nil, nil, err
	}
	answer, header, err := c.send(ctx, r)
	_, gaveUp := errors.AsType[passing](err)
	if gaveUp || err != nil && ctx.Err() != nil {
		// No answer will say when the server is done with it, so allow time for its batch to close.
		time.AfterFunc(min(c.options.Timeout, longestBatchWait), g.leave)
	} else {
		g.leave()
	}
	return answer, header, err
}

// send makes attempts at a request, and returns the answer.
func (c *Client) send(ctx context.Context, r request) ([]byte, http.Header, error) {
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
	for attempt, wait := 1, firstWait; ; attempt, wait = attempt+1, min(2*wait, longestWait) {
		answer, header, err := c.attempt(ctx, r)
		failure, retry := errors.AsType[passing](err)
		switch {
		case err == nil:
			return answer, header, nil
		case ctx.Err() != nil:
			return nil, nil, ctx.Err()
		case !retry:
			return nil, nil, fmt.Errorf("%s: %w", r.address, err)
		case attempt == c.options.Attempts:
			return nil, nil, fmt.Errorf("%s: %w (gave up at attempt %d)", r.address, err, attempt)
		}
		select {
		case <-time.After(min(max(wait+rand.N(wait/2), failure.wait), longestWait)):
		case <-ctx.Done():
		}
	}
}

func (c *Client) attempt(ctx context.Context, r request) (answer []byte, _ http.Header, err error) {
	ctx, finish := c.server.timed(ctx, c.options.Timeout, c.options.Concurrency)
	defer func() { finish(err == nil && r.body != nil) }()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.address, bytes.NewReader(r.body))
	if err != nil {
		return nil, nil, err
	}
	if r.body != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/json")
	}
	if r.jsonLength < len(r.body) {
		request.Header.Set("Content-Type", "application/octet-stream")
		request.Header.Set(headerLength, strconv.Itoa(r.jsonLength))
	}
	if c.options.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.options.Token)
	}
	response, err := c.http.Do(request)
	if err == nil {
		answer, err = io.ReadAll(io.LimitReader(response.Body, int64(r.maxBytes)+1))
		_ = response.Body.Close() // All that is wanted has been read.
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err
	}
	switch {
	case err != nil && errors.Is(context.Cause(ctx), context.DeadlineExceeded):
		return nil, nil, passing{error: fmt.Errorf("no answer within the time-out of %v", c.options.Timeout)}
	case err != nil:
		return nil, nil, passing{error: err}
	case response.StatusCode != http.StatusOK:
		return nil, nil, refusal(response, answer)
	case len(answer) > r.maxBytes:
		return nil, nil, fmt.Errorf("the answer is longer than the %d bytes that it could need", r.maxBytes)
	}
	return answer, response.Header, nil
}

func refusal(response *http.Response, body []byte) error {
	err := fmt.Errorf("status %s: %s", response.Status, words(body))
	code := response.StatusCode
	switch {
	case slices.Contains([]int{429, 502, 503, 504}, code):
		seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		return passing{err, time.Duration(min(seconds, 3600)) * time.Second}
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return fault.Input("%w; put a valid token in SRIW_TOKEN", refused{err, code})
	case code == http.StatusRequestEntityTooLarge:
		return fault.Input("%w; lower --batch-limit", refused{err, code})
	case code == http.StatusNotFound:
		return fault.Input("%w", refused{err, code})
	}
	return refused{err, code}
}

// words returns what a server said, on one short line.
func words(body []byte) string {
	var answer struct{ Error string }
	if json.Unmarshal(body, &answer) == nil && answer.Error != "" {
		body = []byte(answer.Error)
	}
	return strings.Join(strings.Fields(strings.ToValidUTF8(string(body[:min(len(body), 400)]), "")), " ")
}
