// Command sriw draws diverse, weighted samples from flow matching models.
//
//	sriw sample --sr hard
//
// Run sriw help for the commands. It exits with status 2 for bad usage or
// input, 130 when interrupted, and 1 for any other failure.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/runs"
)

// grace is how long an interrupted command has to stop by itself, and to save any training.
const grace = 3 * time.Second

func main() {
	memory.Fit()
	if len(os.Args) == 2 && os.Args[1] == hostedFlag {
		memory.SpaceCollections()
		os.Exit(runHosted())
	}
	memory.PostponeCollection()
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		<-signals
		stop()
		select {
		case <-signals:
		case <-time.After(grace):
		}
		safefile.RemoveUnfinished()
		fmt.Fprintln(os.Stderr, "sriw: interrupted")
		os.Exit(130)
	}()
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run carries out a command line, and returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	status, message := execute(ctx, newApp(stdout, stderr, commandsFor(args, commands)), args)
	if status != 0 {
		fmt.Fprintln(stderr, "sriw:", message)
	}
	return status
}

// execute returns the exit status of a command line, and what went wrong.
func execute(ctx context.Context, app *cli.App, args []string) (int, string) {
	args, err := arrange(app, args)
	if args != nil {
		err = app.RunContext(ctx, append([]string{app.Name}, args...))
	}
	if failure := graph.SetDevice(graph.CPU); err == nil { // That frees the GPU.
		err = failure
	}
	status := 1
	switch {
	case err == nil:
		return 0, ""
	case ctx.Err() != nil:
		status = 130
		if salvaged := new(runs.Salvaged); errors.As(err, &salvaged) {
			err = errors.New("interrupted. " + salvaged.Kept)
		} else if !errors.As(err, new(resumable)) {
			err = errors.New("interrupted")
		}
	case fault.IsInput(err):
		status, err = 2, memory.Explain(err)
	}
	return status, text.Printable(err.Error())
}
