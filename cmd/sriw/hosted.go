package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/host"
)

// hostedFlag, as the only argument, makes the command a child of the Python package. Help does not show it.
const hostedFlag = "--hosted"

// These are the keys, in an app's Metadata, of the link to the host and of the folder for the files that the two hand each other.
const linkKey, scratchKey = "host", "scratch"

// runHosted carries out the one command line that the host sends, and returns the exit status.
// The two hand each other files in a scratch folder, which lasts until the host closes the link or dies.
func runHosted() int {
	signal.Ignore(syscall.SIGPIPE) // A host's death must leave time to tidy up.
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	scratch, err := os.MkdirTemp("", "sriw-")
	if err != nil {
		fmt.Fprintln(os.Stderr, "sriw:", err)
		return 1
	}
	defer func() { _ = os.RemoveAll(scratch) }() // The host tries too.
	link := host.Connect(os.Stdin, os.Stdout)
	os.Stdout = os.Stderr // A stray print would break a frame.

	ctx, cancel := context.WithCancel(signalled)
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		serveHost(ctx, link, scratch)
	}()
	select {
	case <-link.Closed():
	case <-signalled.Done():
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

// serveHost greets the host, runs its job and tells it how that ended.
func serveHost(ctx context.Context, link *host.Link, scratch string) {
	app := newApp(io.Discard, os.Stderr)
	app.Commands = append(app.Commands, convertCommand(), decodeCommand())
	app.Metadata = map[string]any{linkKey: link, scratchKey: scratch}
	commands := map[string]map[string]flagFacts{}
	for _, c := range app.Commands {
		commands[c.Name] = describeFlags(c.Flags)
	}
	status, message := 1, ""
	if err := link.Greet(ctx, host.Header{"scratch": scratch, "commands": commands}); err != nil {
		message = err.Error()
	} else {
		status, message = execute(ctx, app, link.Args)
	}
	_ = link.Send("done", host.Header{"status": status, "message": message}) // The host may have gone.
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
