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

// passing is a failure after which another attempt may succeed.
type passing struct {
	error
	wait time.Duration
}

// send makes a request, a POST if it has a body, and returns an answer of at most maxBytes.
func (c *Client) send(ctx context.Context, address string, body []byte, jsonLength, maxBytes int) ([]byte, http.Header, error) {
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
	for attempt, wait := 1, firstWait; ; attempt, wait = attempt+1, min(2*wait, longestWait) {
		answer, header, err := c.attempt(ctx, address, body, jsonLength, maxBytes)
		failure, retry := errors.AsType[passing](err)
		switch {
		case err == nil:
			return answer, header, nil
		case ctx.Err() != nil:
			return nil, nil, ctx.Err()
		case !retry:
			return nil, nil, fmt.Errorf("%s: %w", address, err)
		case attempt == c.options.Attempts:
			return nil, nil, fmt.Errorf("%s: %w (gave up at attempt %d)", address, err, attempt)
		}
		select {
		case <-time.After(min(max(wait+rand.N(wait/2), failure.wait), longestWait)):
		case <-ctx.Done():
		}
	}
}

func (c *Client) attempt(
	ctx context.Context, address string, body []byte, jsonLength, maxBytes int,
) ([]byte, http.Header, error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	if body != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/json")
	}
	if jsonLength < len(body) {
		request.Header.Set("Content-Type", "application/octet-stream")
		request.Header.Set(headerLength, strconv.Itoa(jsonLength))
	}
	if c.options.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.options.Token)
	}
	response, err := c.http.Do(request)
	var answer []byte
	if err == nil {
		answer, err = io.ReadAll(io.LimitReader(response.Body, int64(maxBytes)+1))
		_ = response.Body.Close() // All that is wanted has been read.
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, nil, passing{error: fmt.Errorf("no answer within the time-out of %v", c.options.Timeout)}
	case err != nil:
		return nil, nil, passing{error: err}
	case response.StatusCode != http.StatusOK:
		return nil, nil, refusal(response, answer)
	case len(answer) > maxBytes:
		return nil, nil, fmt.Errorf("the answer is longer than the %d bytes that it could need", maxBytes)
	}
	return answer, response.Header, nil
}

func refusal(response *http.Response, body []byte) error {
	err := fmt.Errorf("status %s: %s", response.Status, words(body))
	switch code := response.StatusCode; {
	case slices.Contains([]int{429, 502, 503, 504}, code):
		seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		return passing{err, time.Duration(min(seconds, 3600)) * time.Second}
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return fault.Input("%w; put a valid token in SRIW_TOKEN", err)
	case code == http.StatusRequestEntityTooLarge:
		return fault.Input("%w; lower --batch-limit", err)
	case code == http.StatusNotFound:
		return fault.Input("%w", err)
	}
	return err
}

// words returns what a server said, on one short line.
func words(body []byte) string {
	var answer struct{ Error string }
	if json.Unmarshal(body, &answer) == nil && answer.Error != "" {
		body = []byte(answer.Error)
	}
	return strings.Join(strings.Fields(strings.ToValidUTF8(string(body[:min(len(body), 400)]), "")), " ")
}
