// Package host talks to the Python program that started this process, over its standard input and output.
// That program lends a model and functions of samples, which go by names that start with Prefix.
//
// The child sends "hello", and the host answers with a Job. The child then sends calls, each of which the host
// answers before the next, and notices, which it does not answer. The host stops the child by closing its input.
package host

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Prefix starts the name of a model or a function that lives in the host.
const Prefix = "python:"

// Named reports whether a name is that of something in a host. Files record such names, so there may be no host.
func Named(name string) bool { return strings.HasPrefix(name, Prefix) }

// Job is what the host asks for, and what it lends.
type Job struct {
	// Args is a command line, without the program's name.
	Args      []string `json:"args"`
	Model     *Model   `json:"model"`
	Functions []string `json:"functions"`
	// Searches says that the command may search for a rare event, and so may try whether what is lent has gradients.
	Searches bool `json:"searches"`
}

// Link is the connection to the host. Many goroutines can use it at once.
type Link struct {
	Job

	writing sync.Mutex
	out     io.Writer
	calling sync.Mutex // is held from a call to its answer
	owed    int        // answers to calls that were given up
	frames  chan frame
	closed  chan struct{}

	differentiating sync.Mutex // is held while the host keeps a generator's activations
}

// current is nil in the plain command and in a Go program, so no name in a file can make those wait for a host.
var current atomic.Pointer[Link]

var errClosed = errors.New("the Python program has gone")

// Connect starts to read the host's frames.
func Connect(in io.Reader, out io.Writer) *Link {
	l := &Link{out: out, frames: make(chan frame, 1), closed: make(chan struct{})}
	go func() {
		defer close(l.closed)
		for r := bufio.NewReader(in); ; {
			f, err := readFrame(r)
			if err != nil {
				return
			}
			l.frames <- f
		}
	}()
	return l
}

// Closed is closed once the host has closed the link, or has died.
func (l *Link) Closed() <-chan struct{} { return l.closed }

// Greet sends hello and receives the Job. From then until the link closes, what the host lends is at hand.
func (l *Link) Greet(ctx context.Context, hello Header) error {
	hello["protocol"] = Protocol
	answer, err := l.exchange(ctx, "hello", hello)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(answer.header, &l.Job); err != nil {
		return fmt.Errorf("the job from Python is damaged: %w", err)
	}
	current.Store(l)
	go l.beat()
	return nil
}

// beat wakes a host that waits for a frame. Python cannot act on Ctrl-C during a read on Windows, or on a notebook's interrupt.
func (l *Link) beat() {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-l.closed:
			current.CompareAndSwap(l, nil)
			return
		case <-ticker.C:
		}
		if l.calling.TryLock() {
			_ = l.Send("beat", Header{}) // A host that has gone closes the link.
			l.calling.Unlock()
		}
	}
}

// Send writes a frame of some kind, whose payload is some slices of numbers.
func (l *Link) Send(kind string, h Header, arrays ...any) error {
	h["kind"] = kind
	data, err := encode(h, arrays...)
	if err != nil {
		return err
	}
	l.writing.Lock()
	defer l.writing.Unlock()
	_, err = l.out.Write(data)
	return err
}

// exchange sends a frame and returns its answer.
func (l *Link) exchange(ctx context.Context, kind string, h Header, arrays ...any) (frame, error) {
	l.calling.Lock()
	defer l.calling.Unlock()
	if err := ctx.Err(); err != nil {
		return frame{}, err
	}
	if err := l.Send(kind, h, arrays...); err != nil {
		return frame{}, lost(ctx, err)
	}
	for l.owed++; ; {
		select {
		case f := <-l.frames:
			if l.owed--; l.owed == 0 {
				return f, nil
			}
		case <-l.closed:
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
