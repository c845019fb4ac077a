package host

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// Job is a run of the command, and what the host lends to it.
type Job struct {
	// Args is a command line, without the program's name.
	Args []string `json:"args"`
	// Directory is the host's working directory, or "" if that has been removed.
	Directory string   `json:"directory"`
	Model     *Model   `json:"model"`
	Functions []string `json:"functions"`
	// Searches says that the command may search for a rare event, and so may try whether what is lent has gradients.
	Searches bool `json:"searches"`
}

// Link is one job's use of the connection. Many goroutines can use it at once.
type Link struct {
	Job

	conn    *Conn
	sending sync.Mutex
	ended   chan struct{}

	differentiating sync.Mutex // is held while the host keeps a generator's activations
}

// current is nil in the plain command and in a Go program, so no name in a file can make those wait for a host.
var current atomic.Pointer[Link]

var errEnded = errors.New("the call from Python has ended")

// Begin starts a job. From then until End, what the host lends is at hand.
func (c *Conn) Begin(job Job) *Link {
	l := &Link{Job: job, conn: c, ended: make(chan struct{})}
	current.Store(l)
	go l.beat()
	return l
}

// End tells the host how the job ended. Nothing that is left of the job can send after that, and so disturb the next.
func (l *Link) End(h Header) error {
	current.CompareAndSwap(l, nil)
	l.sending.Lock()
	defer l.sending.Unlock()
	close(l.ended)
	return l.conn.Send("done", h)
}

// beat wakes a host that waits for a frame. Python cannot act on Ctrl-C during a read on Windows, or on a notebook's interrupt.
func (l *Link) beat() {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-l.ended:
			return
		case <-ticker.C:
		}
		if l.conn.calling.TryLock() {
			_ = l.Send("beat", Header{}) // A host that has gone closes the connection.
			l.conn.calling.Unlock()
		}
	}
}

// Send writes a frame of some kind, whose payload is some slices of numbers.
func (l *Link) Send(kind string, h Header, arrays ...any) error {
	l.sending.Lock()
	defer l.sending.Unlock()
	select {
	case <-l.ended:
		return errEnded
	default:
		return l.conn.Send(kind, h, arrays...)
	}
}

// Write sends some bytes of the command's output.
func (l *Link) Write(data []byte) (int, error) {
	if err := l.Send("output", Header{}, data); err != nil {
		return 0, err
	}
	return len(data), nil
}

// exchange sends a frame and returns its answer.
func (l *Link) exchange(ctx context.Context, kind string, h Header, arrays ...any) (frame, error) {
	l.conn.calling.Lock()
	defer l.conn.calling.Unlock()
	if err := ctx.Err(); err != nil {
		return frame{}, err
	}
	if err := l.Send(kind, h, arrays...); err != nil {
		return frame{}, lost(ctx, err)
	}
	return l.conn.receive(ctx)
}
