// Package host talks to the Python program that started this process, over its standard input and output.
// That program lends a model and functions of samples, which go by names that start with Prefix.
//
// The child sends "hello", and then serves the host's requests, one at a time. During a Job, the child sends calls,
// each of which the host answers before the next, and notices, which it does not answer. The last notice is "done".
// The host stops the child by closing its input.
package host

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"time"
)

// Prefix starts the name of a model or a function that lives in the host.
const Prefix = "python:"

// Named reports whether a name is that of something in a host. Files record such names, so there may be no host.
func Named(name string) bool { return strings.HasPrefix(name, Prefix) }

// Request is what the host asks for next.
type Request struct {
	// Scratch asks, in place of a job, for a new folder in which the two can hand each other files.
	Scratch bool `json:"scratch"`
	Job
}

// Conn is the connection to the host, which outlasts its jobs.
type Conn struct {
	writing sync.Mutex
	out     io.Writer
	calling sync.Mutex // is held from a call to its answer
	owed    int        // answers to calls that were given up
	frames  chan frame
	closed  chan struct{}
}

var errClosed = errors.New("the Python program has gone")

// Connect starts to read the host's frames.
func Connect(in io.Reader, out io.Writer) *Conn {
	c := &Conn{out: out, frames: make(chan frame, 1), closed: make(chan struct{})}
	go func() {
		defer close(c.closed)
		for r := bufio.NewReaderSize(in, 1<<16); ; {
			f, err := readFrame(r)
			if err != nil {
				return
			}
			c.frames <- f
			runtime.Gosched() // The receiver then runs on this thread at once, and need not wait for another to wake.
		}
	}()
	return c
}

// Closed is closed once the host has closed the connection, or has died.
func (c *Conn) Closed() <-chan struct{} { return c.closed }

// Next waits for a request. No job may be running.
func (c *Conn) Next(ctx context.Context) (r Request, err error) {
	c.calling.Lock()
	defer c.calling.Unlock()
	f, err := c.receive(ctx)
	if err != nil {
		return r, err
	}
	if err := json.Unmarshal(f.header, &r); err != nil {
		return r, fmt.Errorf("the request from Python is damaged: %w", err)
	}
	return r, nil
}

// Send writes a frame of some kind, whose payload is some slices of numbers.
func (c *Conn) Send(kind string, h Header, arrays ...any) error {
	h["kind"] = kind
	data, err := encode(h, arrays...)
	if err != nil {
		return err
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	_, err = c.out.Write(data)
	return err
}

// receive returns the frame that follows any answers which are still owed. The caller holds c.calling.
func (c *Conn) receive(ctx context.Context) (frame, error) {
	for c.owed++; ; {
		select {
		case f := <-c.frames:
			if c.owed--; c.owed == 0 {
				return f, nil
			}
		case <-c.closed:
			return frame{}, lost(ctx, errClosed)
		case <-ctx.Done():
			return frame{}, ctx.Err()
		}
	}
}

// lost waits for the interruption that follows the loss of the host, so that training sees one and keeps its state.
func lost(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Second):
		return err
	}
}
