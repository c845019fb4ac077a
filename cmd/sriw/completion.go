package main

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/eval"
	"github.com/sriw-flow/sriw/internal/guard/choice"
)

func completionCommand() *cli.Command {
	return command(&cli.Command{
		Name: "completion", ArgsUsage: "bash|zsh|fish",
		Usage: "print a script that completes commands and flags in a shell",
		Description: `Examples:
  source <(sriw completion bash)
  sriw completion fish | source`,
	}, 1, 1, func(s *session) (err error) {
		shell, script := s.Args().First(), bashCompletion(s.App)
		switch shell {
		case "zsh":
			script = "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n" + script
		case "fish":
			script, err = s.App.ToFishCompletion()
		default:
			err = choice.Check("shell", shell, "bash", "zsh", "fish")
		}
		if err != nil {
			return err
		}
		return s.result(script, "%s", script)
	})
}

// choicesIn finds the list "a, b or c" with which a flag's usage ends.
var choicesIn = regexp.MustCompile(`(?:^|: )((?:[a-z0-9-]+, )*[a-z0-9-]+ or [a-z0-9-]+)$`)

func bashCompletion(app *cli.App) string {
	var commands, flags, values strings.Builder
	for _, c := range app.VisibleCommands() {
		words := map[string][]string{"reproduce": append(eval.ExperimentNames(), "all"), "completion": {"bash", "zsh", "fish"}}[c.Name]
		for _, f := range c.Flags {
			name := "--" + f.Names()[0]
			words = append(words, name)
			if m := choicesIn.FindStringSubmatch(f.(cli.DocGenerationFlag).GetUsage()); m != nil && !strings.Contains(values.String(), name+")") {
				fmt.Fprintf(&values, "\t\t%s) words='%s' ;;\n", name, strings.NewReplacer(",", "", " or", "").Replace(m[1]))
			}
		}
		fmt.Fprint(&commands, c.Name, " ")
		fmt.Fprintf(&flags, "\t\t%s) words='%s' ;;\n", c.Name, strings.Join(words, " "))
	}
	return fmt.Sprintf(`_sriw() {
	local word=${COMP_WORDS[COMP_CWORD]} words='%s'
	[ "$COMP_CWORD" -gt 1 ] && case ${COMP_WORDS[1]} in
%s	esac
	case ${COMP_WORDS[COMP_CWORD-1]} in
%s		reproduce | completion) ;;
		*) [ "$COMP_CWORD" -gt 1 ] && [[ $word != -* ]] && words= ;;
	esac
	COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _sriw sriw`, &commands, &flags, &values)
}
