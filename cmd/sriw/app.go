package main

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// maker builds the command of some name.
type maker struct {
	name string
	make func() *cli.Command
}

var commands = []maker{
	{"estimate", estimateCommand}, {"sample", sampleCommand}, {"compare", compareCommand},
	{"train-flow", trainFlowCommand}, {"train-tilt", trainTiltCommand}, {"train-residual", trainResidualCommand},
	{"train-score", trainScoreCommand}, {"import", importCommand}, {"inspect", inspectCommand},
	{"merge", mergeCommand}, {"reproduce", reproduceCommand}, {"completion", completionCommand},
}

// commandsFor builds those of some commands that a command line may need. To build all takes as long as a small job.
func commandsFor(args []string, makers []maker) (built []*cli.Command) {
	for _, m := range makers {
		if len(args) > 0 && args[0] == m.name && m.name != "completion" {
			return []*cli.Command{m.make()}
		}
	}
	for _, m := range makers {
		built = append(built, m.make())
	}
	return built
}

func newApp(stdout, stderr io.Writer, commands []*cli.Command) *cli.App {
	return &cli.App{
		Name: "sriw", Version: versionText(),
		DisableSliceFlagSeparator: true,
		Writer:                    stdout, ErrWriter: stderr,
		ExitErrHandler: func(*cli.Context, error) {},
		OnUsageError:   usageError,
		Commands:       commands,
	}
}

// command completes c with the flags that all commands take, and with an
// action that gets between least and most arguments.
func command(c *cli.Command, least, most int, action func(*session) error) *cli.Command {
	c.Flags = append(c.Flags, commonFlags()...)
	c.OnUsageError, c.HideHelpCommand = usageError, true
	// Between Before and Action, package cli compares every flag with every other, to run actions that ours do not have.
	flags := c.Flags
	c.Before = func(*cli.Context) error { c.Flags = nil; return nil }
	c.Action = func(ctx *cli.Context) error {
		c.Flags = flags
		if ctx.NArg() < least {
			return fault.Input("missing an argument: the usage is sriw %s %s", c.Name, c.ArgsUsage)
		} else if ctx.NArg() > most {
			return fault.Input("unexpected argument %q: see sriw %s --help", ctx.Args().Get(most), c.Name)
		}
		s, err := newSession(ctx)
		if err != nil {
			return err
		}
		defer s.endProgress()
		return action(s)
	}
	return c
}

// withFile completes a command whose one argument, if it has any, stands for a flag that names a file.
func withFile(c *cli.Command, flag string, action func(*session) error) *cli.Command {
	c.ArgsUsage = "[FILE]"
	return command(c, 0, 1, func(s *session) error {
		if s.NArg() == 0 {
			return action(s)
		}
		if s.IsSet(flag) {
			return fault.Input("unexpected argument %q beside --%s: give one file", s.Args().First(), flag)
		}
		if err := s.Set(flag, s.Args().First()); err != nil {
			return err
		}
		return action(s)
	})
}

// version is set by the release script.
var version string

func versionText() string {
	text := version
	if info, ok := debug.ReadBuildInfo(); ok && text == "" {
		text = info.Main.Version
	}
	return fmt.Sprintf("%s, %s %s/%s, %s kernels", cmp.Or(text, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Active())
}

func usageError(c *cli.Context, err error, _ bool) error {
	message := strings.NewReplacer("for flag -", "for --", "parse error", "expected a number of the right kind", ": -", ": --").Replace(err.Error())
	return fault.Input("%s (see %s --help)", message, c.Command.HelpName)
}

func findFlag(flags []cli.Flag, name string) (cli.Flag, []string) {
	var names []string
	for _, f := range flags {
		if slices.Contains(f.Names(), name) {
			return f, nil
		}
		names = append(names, "--"+f.Names()[0])
	}
	return nil, names
}

// arrange rewrites a command line as the command, its flags and then its
// arguments, which is the only order that package cli takes. It answers a request for help itself, and then returns nil.
func arrange(app *cli.App, args []string) ([]string, error) {
	var flags, words []string
	var command *cli.Command
	known, help := commonFlags(), "sriw help"
	for _, c := range app.Commands { // A flag may stand before its command.
		if slices.Contains(args, c.Name) {
			known = append(known, c.Flags...)
		}
	}
	for i := 0; i < len(args); i++ {
		arg := args[i]
		name, _, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		flag, names := findFlag(known, name)
		switch isFlag := strings.HasPrefix(arg, "-") && name != ""; {
		case arg == "--":
			words, i = append(words, args[i+1:]...), len(args)
		case command == nil && (arg == "help" || isFlag && (name == "h" || name == "help")):
			return nil, showHelp(app, args[i+1:])
		case command == nil && (arg == "version" || isFlag && (name == "version" || name == "v")):
			return []string{"--version"}, nil
		case !isFlag && command == nil:
			if command = app.Command(arg); command == nil {
				return nil, unknownCommand(app, arg)
			}
			known, help = append(slices.Clone(command.Flags), cli.HelpFlag), "sriw help "+command.Name
		case !isFlag:
			words = append(words, arg)
		case flag == nil && name == "all" && (slices.Contains(args, "--help") || slices.Contains(args, "-h")):
		case flag == nil:
			return nil, fault.Input("unknown flag --%s%s: see %s", name, choice.Hint("--"+name, names), help)
		case flag == cli.HelpFlag:
			return nil, showHelp(app, append([]string{command.Name}, args...))
		case flag.(cli.DocGenerationFlag).TakesValue() && !hasValue:
			if i++; i == len(args) || strings.HasPrefix(args[i], "--") {
				return nil, fault.Input("the flag --%s needs a value", name)
			}
			flags = append(flags, arg, args[i])
		default:
			flags = append(flags, arg)
		}
	}
	if command == nil {
		return nil, showHelp(app, nil)
	}
	return slices.Concat([]string{command.Name}, flags, []string{"--"}, words), nil
}

func unknownCommand(app *cli.App, name string) error {
	var names []string
	for _, c := range app.VisibleCommands() {
		names = append(names, c.Name)
	}
	return choice.Check("command", name, names...)
}
