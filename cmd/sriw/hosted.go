package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/host"
)

// hostedFlag, as the only argument, makes the command a child of the Python package. Help does not show it.
const hostedFlag = "--hosted"

// linkKey is the key, in an app's Metadata, of the link to the host.
const linkKey = "host"

// restAfter is how long the child waits for another job before it gives its free memory back to the system.
const restAfter = 2 * time.Second

var hostedCommands = slices.Concat(commands, []maker{{"convert", convertCommand}, {"decode", decodeCommand}})

// runHosted carries out the host's requests until the host closes the connection or dies, and returns the exit status.
func runHosted() int {
	signal.Ignore(syscall.SIGPIPE) // A host's death must leave time to tidy up.
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	c := &child{conn: host.Connect(os.Stdin, os.Stdout)}
	defer c.removeScratch()
	os.Stdout = os.Stderr // A stray print would break a frame.

	ctx, cancel := context.WithCancel(signalled)
	defer cancel()
	var failure error
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		failure = c.serve(ctx)
	}()
	select {
	case <-c.conn.Closed():
	case <-signalled.Done():
	case <-finished:
		fmt.Fprintln(os.Stderr, "sriw:", failure)
		return 1
	}
	cancel()
	select {
	case <-finished:
		return 0
	case <-time.After(grace):
		safefile.RemoveUnfinished()
		return 130
	}
}

// child is what lasts from one of the host's jobs to the next.
type child struct {
	conn *host.Conn
	// scratch is the last folder that the host asked for. The host removes it, unless the host is killed.
	scratch atomic.Pointer[string]
}

// serve greets the host, and then answers its requests until that fails.
func (c *child) serve(ctx context.Context) error {
	commands := map[string]map[string]flagFacts{}
	for _, command := range commandsFor(nil, hostedCommands) {
		commands[command.Name] = describeFlags(command.Flags)
	}
	err := c.conn.Send("hello", host.Header{"protocol": host.Protocol, "commands": commands})
	for err == nil {
		var request host.Request
		rest := time.AfterFunc(restAfter, debug.FreeOSMemory)
		request, err = c.conn.Next(ctx)
		rest.Stop()
		switch {
		case err != nil:
		case request.Scratch:
			err = c.newScratch()
		default:
			err = c.run(ctx, request.Job)
		}
	}
	return err
}

func (c *child) newScratch() error {
	folder, err := os.MkdirTemp("", "sriw-")
	if err != nil {
		return err
	}
	c.scratch.Store(&folder)
	return c.conn.Send("scratch", host.Header{"folder": folder})
}

func (c *child) removeScratch() {
	if folder := c.scratch.Load(); folder != nil {
		_ = os.RemoveAll(*folder) // Nobody is left to be told of a failure.
	}
}

// run carries out one command line, and restores what that may change in the process.
func (c *child) run(ctx context.Context, job host.Job) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if job.Directory != "" {
		if err := os.Chdir(job.Directory); err != nil {
			return err
		}
	}
	link := c.conn.Begin(job)
	status, message := execute(ctx, hostedApp(link), job.Args)
	if runtime.GOOS == "windows" { // There, nobody can remove the working directory of a process.
		_ = os.Chdir(os.TempDir())
	}
	return link.End(host.Header{"status": status, "message": message})
}

// hostedApp returns a new app for each job, since flags keep their values.
func hostedApp(link *host.Link) *cli.App {
	app := newApp(io.Discard, os.Stderr, commandsFor(link.Args, hostedCommands))
	app.Metadata = map[string]any{linkKey: link}
	return app
}

// flagFacts is what the host needs to turn a keyword into a flag, and a flag in a message into a keyword.
type flagFacts struct {
	Type    string   `json:"type"`
	Choices []string `json:"choices,omitempty"`
}

func describeFlags(flags []cli.Flag) map[string]flagFacts {
	all := map[string]flagFacts{}
	for _, f := range flags {
		described := flagFacts{Type: "value"}
		switch f.(type) {
		case *cli.BoolFlag:
			described.Type = "switch"
		case *cli.StringSliceFlag:
			described.Type = "repeated"
		case *cli.DurationFlag:
			described.Type = "duration"
		}
		if m := choicesIn.FindStringSubmatch(f.(cli.DocGenerationFlag).GetUsage()); m != nil {
			words := strings.Fields(strings.ReplaceAll(m[1], ",", ""))
			described.Choices = slices.DeleteFunc(words, func(word string) bool { return word == "or" })
		}
		all[f.Names()[0]] = described
	}
	return all
}

// tellProgress passes progress to the host, at most 20 times a second within a stage.
func (s *session) tellProgress(stage string, done, total int, detail string) {
	if stage == s.stage && time.Since(s.printed) < 50*time.Millisecond {
		return
	}
	s.stage, s.printed = stage, time.Now()
	// Progress that cannot be shown is no reason to stop.
	_ = s.link.Send("progress", host.Header{"stage": stage, "done": done, "total": total, "detail": detail})
}
