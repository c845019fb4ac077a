package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

var update = flag.Bool("update", false, "write docs/reference/flags.md again")

const rewrite = "go test ./cmd/sriw -run FlagReference -update"

func TestFlagReferenceIsCurrent(t *testing.T) {
	const path = "../../docs/reference/flags.md"
	want := flagReference()
	if *update {
		tu.OK(t, os.WriteFile(path, []byte(want), 0o644))
	}
	if got := string(tu.Must(os.ReadFile(path))); strings.ReplaceAll(got, "\r\n", "\n") != want {
		t.Errorf("docs/reference/flags.md is stale: run %s", rewrite)
	}
}

// asText keeps Markdown from reading anything into a text.
var asText = strings.NewReplacer(`\`, `\\`, "|", `\|`, "*", `\*`, "_", `\_`, "[", `\[`, "<", "&lt;", "&", "&amp;", "`", "\\`",
	"~", `\~`, "$", `\$`).Replace

// use is a command that takes a flag, and the heading under which it shows it.
type use struct{ command, group string }

// flagTable holds the rows of flags that have the same uses.
type flagTable struct {
	uses []use
	rows string
}

func (t flagTable) String() string { return "\n| Flag | Meaning |\n|---|---|\n" + t.rows }

// flagTables describes each flag once, however many commands take it.
func flagTables() (tables []flagTable) {
	var rows []string
	uses := map[string][]use{}
	for _, c := range commandsFor(nil, commands) {
		for _, f := range flagsInHelp(c, true) {
			row := fmt.Sprintf("| `%s` | %s |\n", strings.ReplaceAll(f.syntax, "|", `\|`), asText(f.meaning))
			if uses[row] == nil {
				rows = append(rows, row)
			}
			uses[row] = append(uses[row], use{c.Name, f.group})
		}
	}
	for _, row := range rows {
		i := slices.IndexFunc(tables, func(t flagTable) bool { return slices.Equal(t.uses, uses[row]) })
		if i < 0 {
			i, tables = len(tables), append(tables, flagTable{uses: uses[row]})
		}
		tables[i].rows += row
	}
	return tables
}

// caption names the commands of a shared table after each of its headings.
func (t flagTable) caption() (caption string) {
	if len(t.uses) == len(commands) {
		return "\n**" + asText(t.uses[0].group) + "**\n"
	}
	var groups []string
	names := map[string][]string{}
	for _, u := range t.uses {
		if names[u.group] == nil {
			groups = append(groups, u.group)
		}
		names[u.group] = append(names[u.group], "`"+u.command+"`")
	}
	for _, group := range groups {
		lead := "In"
		if group != "" {
			lead = "**" + asText(group) + "**, in"
		}
		caption += fmt.Sprintf("\n%s %s:\n", lead, strings.Join(names[group], ", "))
	}
	return caption
}

func flagReference() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# Commands and flags\n\n<!-- Written from the code by: %s -->\n\n", rewrite)
	b.WriteString("Each command's own flags come first, and [the flags that several commands share](#shared-flags) follow. " +
		"`sriw help COMMAND` gives examples, and `sriw help COMMAND --all` lists every flag of one command. " +
		"The [glossary](glossary.md) explains the terms.\n")
	tables := flagTables()
	for _, c := range commandsFor(nil, commands) {
		fmt.Fprintf(&b, "\n## %s\n\n`%s`: %s.\n", c.Name, usageOf(c), asText(c.Usage))
		for _, t := range tables {
			if len(t.uses) > 1 || t.uses[0].command != c.Name {
				continue
			}
			if group := t.uses[0].group; group != "" {
				fmt.Fprintf(&b, "\n**%s**\n", asText(group))
			}
			b.WriteString(t.String())
		}
	}
	b.WriteString("\n## Shared flags\n")
	for _, t := range tables {
		if len(t.uses) > 1 {
			b.WriteString(t.caption() + t.String())
		}
	}
	return b.String()
}
