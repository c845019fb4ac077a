package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// mainFlags names the flags that most people need, for each command that has too many to show at once.
var mainFlags = map[string]string{
	"estimate":       "model f event quantile budget error condition plot json",
	"sample":         "model n sets pool rows sr condition out plot seed",
	"compare":        "model f sets costly repeats no-training plot",
	"train-flow":     "out columns all-columns label given size epochs plot",
	"train-tilt":     "model event out condition solver steps budget plot",
	"train-residual": "model out n objective sr lambda sets epochs",
	"train-score":    "model out epochs blur",
	"import":         "out activation time key path mean std",
	"reproduce":      "out quick model seed",
}

const overview = `sriw gets more out of each sample of a flow matching or diffusion model:
a mean or a probability with its error, or a set of varied samples.

Examples:
  sriw estimate --model ring2 --f 'x0 > 1.5'
  sriw sample --model fashion --pool 64 --plot sheet.png
  sriw train-flow table.csv --out flow.safetensors

Commands:
`

// showHelp prints the help of the command that some arguments begin with, or else the list of commands.
func showHelp(app *cli.App, args []string) error {
	isAll := func(arg string) bool { return arg == "--all" || arg == "-all" }
	all, args := slices.ContainsFunc(args, isAll), slices.DeleteFunc(slices.Clone(args), isAll)
	var b strings.Builder
	switch {
	case len(args) == 0:
		b.WriteString(overview)
		for _, c := range app.VisibleCommands() {
			writeEntry(&b, 14, c.Name, c.Usage)
		}
		b.WriteString("\nRun sriw help COMMAND for its examples and flags, and sriw --version for the version.\n")
	case app.Command(args[0]) == nil:
		return unknownCommand(app, args[0])
	default:
		writeCommand(&b, app.Command(args[0]), all)
	}
	_, err := io.WriteString(app.Writer, b.String())
	return err
}

// writeCommand writes a command's examples, and then its main flags, or all of them under their headings.
func writeCommand(b *strings.Builder, c *cli.Command, all bool) {
	const width = 20
	fmt.Fprintf(b, "sriw %s: %s\n\n%s\n\nUsage: %s\n", c.Name, c.Usage, c.Description, usageOf(c))
	flags := flagsInHelp(c, all)
	var groups []string
	for _, f := range flags {
		if !slices.Contains(groups, f.group) {
			groups = append(groups, f.group)
		}
	}
	for _, group := range groups {
		fmt.Fprintf(b, "\n%s:\n", cmp.Or(group, "Flags"))
		for _, f := range flags {
			if f.group == group {
				writeEntry(b, width, f.syntax, f.meaning)
			}
		}
	}
	if len(flags) < len(c.Flags) {
		fmt.Fprintf(b, "\nFor all %d flags, run: sriw help %s --all\n", len(c.Flags), c.Name)
	}
}

func usageOf(c *cli.Command) string {
	return strings.TrimSpace("sriw " + c.Name + " [FLAGS] " + c.ArgsUsage)
}

// writeEntry writes a name in a column of some width, and beside it a text that it breaks into lines.
func writeEntry(b *strings.Builder, width int, name, text string) {
	const lineWidth = 100
	line := fmt.Sprintf("  %-*s ", width, name)
	for word := range strings.FieldsSeq(text) {
		if len(line)+len(word) >= lineWidth {
			b.WriteString(line + "\n")
			line = strings.Repeat(" ", width+3)
		}
		line += " " + word
	}
	b.WriteString(line + "\n")
}

// flagHelp is what help says of a flag.
type flagHelp struct{ syntax, meaning, group string }

// flagsInHelp describes all of a command's flags, those under no heading first, or else only its main ones.
func flagsInHelp(c *cli.Command, all bool) (flags []flagHelp) {
	if names, ok := mainFlags[c.Name]; ok && !all {
		for name := range strings.FieldsSeq(names) {
			f, _ := findFlag(c.Flags, name)
			help := describeFlag(f)
			help.group = "Main flags"
			flags = append(flags, help)
		}
		return flags
	}
	for _, f := range c.Flags {
		flags = append(flags, describeFlag(f))
	}
	slices.SortStableFunc(flags, func(a, b flagHelp) int { return min(len(a.group), 1) - min(len(b.group), 1) })
	return flags
}

// describeFlag takes the name of a flag's value from between the first backquotes of its usage.
func describeFlag(flag cli.Flag) flagHelp {
	f, name := flag.(cli.DocGenerationFlag), flag.Names()[0]
	help := flagHelp{"--" + name, strings.ReplaceAll(f.GetUsage(), "`", ""), flag.(cli.CategorizableFlag).GetCategory()}
	if parts := strings.Split(f.GetUsage(), "`"); len(parts) > 2 {
		help.syntax += " " + parts[1]
	} else if f.TakesValue() {
		help.syntax += " VALUE"
	}
	if _, repeated := flag.(*cli.StringSliceFlag); repeated && !strings.Contains(help.meaning, "repeat it") {
		help.meaning += "; may be repeated"
	}
	if value := strings.Trim(f.GetDefaultText(), `"`); value != "" && f.TakesValue() {
		help.meaning += " (default: " + value + ")"
	}
	return help
}
