package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/model"
)

func commonFlags() []cli.Flag {
	const category = "With every command"
	return []cli.Flag{
		&cli.Uint64Flag{Name: "seed", Category: category, Base: 10, Usage: "seed of the random numbers"},
		&cli.IntFlag{Name: "threads", Category: category, Base: 10, DefaultText: "all cores", Usage: "number of threads"},
		&cli.StringFlag{Name: "device", Category: category, Value: string(graph.CPU), Usage: "cpu, or cuda in a build with -tags cuda"},
		&cli.BoolFlag{Name: "json", Category: category, DisableDefaultText: true, Usage: "print one JSON value and nothing else"},
		&cli.BoolFlag{Name: "quiet", Category: category, DisableDefaultText: true, Usage: "print no progress and no notes"},
	}
}

// session is one run of a command: its flags, and where its words go.
type session struct {
	*cli.Context
	stdout, stderr io.Writer
	log            *slog.Logger
	given          []string // the names of flags
	// opened holds the model's options, from the flags and from any file that supplied more.
	opened model.Options
	// link, if set, takes the place of stdout and stderr.
	link *host.Link

	bar     *progressbar.ProgressBar
	stage   string
	printed time.Time
}

func newSession(c *cli.Context) (*session, error) {
	if c.IsSet("threads") {
		if err := limit.Range("--threads", c.Int("threads"), 0, limit.Threads); err != nil {
			return nil, err
		}
		runtime.GOMAXPROCS(min(c.Int("threads"), runtime.NumCPU()))
	}
	if err := graph.SetDevice(graph.Device(c.String("device"))); err != nil {
		return nil, err
	}
	s := &session{Context: c, stdout: c.App.Writer, stderr: c.App.ErrWriter, given: c.LocalFlagNames(), printed: time.Now()}
	s.link, _ = c.App.Metadata[linkKey].(*host.Link)
	s.log = slog.New(s)
	return s, nil
}

// IsSet reports whether a flag was given. The method of package cli matches a pattern against every flag's name to say no.
func (s *session) IsSet(name string) bool { return slices.Contains(s.given, name) }

// Set gives a flag a value.
func (s *session) Set(name, value string) error {
	s.given = append(s.given, name)
	return s.Context.Set(name, value)
}

func (s *session) ctx() context.Context { return s.Context.Context }

// Handle prints the library's notes, and its warnings even if the user asked for quiet.
func (s *session) Handle(_ context.Context, r slog.Record) error {
	if s.link != nil {
		return s.link.Send("log", host.Header{"warning": r.Level >= slog.LevelWarn, "message": text.Printable(r.Message)})
	}
	s.endProgress()
	if r.Level >= slog.LevelWarn {
		fmt.Fprint(s.stderr, "warning: ")
	}
	fmt.Fprintln(s.stderr, text.Printable(r.Message))
	return nil
}

func (s *session) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn || !s.Bool("quiet")
}
func (s *session) WithAttrs([]slog.Attr) slog.Handler { return s }
func (s *session) WithGroup(string) slog.Handler      { return s }

func (s *session) notef(format string, args ...any) { s.log.Info(fmt.Sprintf(format, args...)) }

// warnAll prints warnings, and returns them as a list for JSON.
func (s *session) warnAll(lists ...[]string) []string {
	all := append([]string{}, slices.Concat(lists...)...)
	for _, warning := range all {
		s.log.Warn(warning)
	}
	return all
}

// facts is a result for --json.
type facts = map[string]any

// result prints value under --json, and otherwise the text.
func (s *session) result(value any, format string, args ...any) error {
	if s.link != nil {
		return s.link.Send("result", host.Header{"value": value, "text": fmt.Sprintf(format, args...)})
	}
	s.endProgress()
	if s.Bool("json") {
		encoder := json.NewEncoder(s.stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
	_, err := fmt.Fprintln(s.stdout, strings.TrimRight(fmt.Sprintf(format, args...), "\n"))
	return err
}

// progress draws a bar on a terminal, and elsewhere prints a line every few seconds.
func (s *session) progress(stage string, done, total int, detail string) {
	switch {
	case s.link != nil:
		s.tellProgress(stage, done, total, detail)
	case s.Bool("quiet") || s.bar == nil && time.Since(s.printed) < 300*time.Millisecond:
	case isTerminal(s.stderr):
		if s.bar == nil || stage != s.stage {
			s.endProgress()
			s.stage, s.bar = stage, progressbar.NewOptions(total, progressbar.OptionSetWriter(s.stderr), progressbar.OptionSetWidth(24),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		}
		s.bar.Describe(strings.TrimSpace(stage + " " + detail))
		_ = s.bar.Set(done) // A bar that cannot be drawn is no reason to stop.
	case time.Since(s.printed) > 3*time.Second:
		s.printed = time.Now()
		fmt.Fprintln(s.stderr, strings.TrimSpace(fmt.Sprintf("%s %d/%d %s", stage, done, total, detail)))
	}
}

func (s *session) endProgress() {
	if s.bar != nil {
		_ = s.bar.Clear()
		s.bar = nil
	}
}

// required returns the value of a flag that must be given.
func (s *session) required(name string) (string, error) {
	if s.String(name) == "" {
		return "", fault.Input("the flag --%s is required: see sriw %s --help", name, s.Command.Name)
	}
	return s.String(name), nil
}

// positive refuses a flag that is given as 0 or less. The library would take 0 for its default.
func (s *session) positive(names ...string) error {
	for _, name := range names {
		if s.IsSet(name) && !(s.Float64(name) > 0) {
			return fault.Input("--%s is %s, but must be above 0", name, s.String(name))
		}
	}
	return nil
}

// exclusive refuses two flags of a pair that are both given.
func (s *session) exclusive(pairs ...[2]string) error {
	for _, pair := range pairs {
		if s.IsSet(pair[0]) && s.IsSet(pair[1]) {
			return fault.Input("--%s takes the place of --%s: give only one", pair[0], pair[1])
		}
	}
	return nil
}

func fileFlag(name, usage string) cli.Flag {
	return &cli.StringFlag{Name: name, Usage: usage, TakesFile: true}
}

// output returns --out, which must be given and writable.
func (s *session) output() (string, error) {
	out, err := s.required("out")
	if err != nil {
		return "", err
	}
	return out, s.writable(out)
}

// writable checks, before any long work, that path can be written and is none of the command's inputs.
func (s *session) writable(path string) error {
	if err := s.notAnInput(path); err != nil {
		return err
	}
	return safefile.Check(path)
}

func (s *session) notAnInput(path string) error {
	inputs := s.Args().Slice()
	for _, flag := range strings.Fields("data labels model residual tilt score noise samples values image mask subspace") {
		inputs = append(inputs, s.String(flag))
	}
	for _, given := range slices.Concat(s.StringSlice("given"), s.StringSlice("each")) {
		_, value, _ := strings.Cut(given, "=")
		inputs = append(inputs, value)
	}
	if safefile.Among(path, inputs) {
		return fault.Input("%s is also an input of this command: choose another name for the output", path)
	}
	return nil
}
