package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/runs"
	"github.com/sriw-flow/sriw/samples"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// summarizes reports whether a summary takes the place of the table of some samples. It does so only
// for a person at a terminal, and only for images or other wide states, whose first numbers say nothing.
func (s *session) summarizes(h samples.Header) bool {
	const wide = 32
	unreadable := len(h.Shape) >= 3 || h.Dim > wide && h.Columns == nil && h.Kinds == nil
	return unreadable && s.String("out") == "" && !s.Bool("json") && s.link == nil && isTerminal(s.stdout)
}

// discard is the sink of samples that are only summarized or drawn.
type discard struct{}

func (discard) WriteValues(_, _ []float64) error { return nil }
func (discard) Commit() error                    { return nil }
func (discard) Abort()                           {}

// summaryOf says what a run drew, and how to see it and keep it.
func summaryOf(run *runs.Run, h samples.Header, kind string) string {
	size := fmt.Sprint(h.Dim)
	if h.Shape != nil {
		size = strings.ReplaceAll(strings.Trim(fmt.Sprint(h.Shape), "[]"), " ", " × ")
	}
	summary := fmt.Sprintf("Made %d × %d %s, each of %s numbers.\n", h.Sets, h.N, kind, size)
	if pictures := cmp.Or(run.Plot, run.Images); pictures != "" {
		summary += "See them in " + text.Printable(pictures) + ".\n"
	} else {
		summary += "To see them, add --plot samples.png.\n"
	}
	return summary + "To keep the numbers, add --out samples.npz; to print them, --out -."
}
