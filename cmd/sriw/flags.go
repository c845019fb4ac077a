package main

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/settings"
)

// headings gives each group of settings its heading in help.
var headings = map[string]string{
	"pool":    "A pool: pick each set from more candidates, with exact weights and no training",
	"tables":  "Tables",
	"images":  "Images",
	"outside": "With a model from elsewhere",
	"server":  "With a server (a bearer token comes from SRIW_TOKEN)",
}

// flagsOf returns a flag for each setting that a struct declares. Those in no group go under the heading.
func flagsOf(options any, heading string) (flags []cli.Flag) {
	for _, s := range settings.Of(options) {
		name, usage, group := s.Name, strings.NewReplacer("<", "`", ">", "`").Replace(s.Help), heading
		if s.Group != "" {
			group = headings[s.Group]
		}
		var flag cli.Flag = &cli.StringFlag{Name: name, Usage: usage, Category: group, DefaultText: s.Default, Value: s.Text(), TakesFile: s.Is("file")}
		switch {
		case s.Is("repeated"):
			flag = &cli.StringSliceFlag{Name: name, Usage: usage, Category: group, DefaultText: s.Default}
		case s.Value.Type() == reflect.TypeFor[time.Duration]():
			flag = &cli.DurationFlag{Name: name, Usage: usage, Category: group, DefaultText: s.Default}
		case s.Value.CanInt():
			flag = &cli.IntFlag{Name: name, Usage: usage, Category: group, DefaultText: s.Default, Value: int(s.Value.Int()), Base: 10}
		case s.Value.CanFloat():
			flag = &cli.Float64Flag{Name: name, Usage: usage, Category: group, DefaultText: s.Default, Value: s.Value.Float()}
		case s.Value.Kind() == reflect.Bool:
			flag = &cli.BoolFlag{Name: name, Usage: usage, Category: group, DisableDefaultText: true, Value: s.Text() == "true"}
		}
		flags = append(flags, flag)
	}
	return flags
}

// texts returns what was given for a setting: nothing, one text, or several if it may be repeated.
func (s *session) texts(setting settings.Setting) []string {
	switch {
	case !s.IsSet(setting.Name):
		return nil
	case setting.Is("repeated"):
		return s.StringSlice(setting.Name)
	}
	return []string{s.String(setting.Name)}
}

// fill changes the settings of some structs by the flags that were given.
func (s *session) fill(structs ...any) error {
	for _, options := range structs {
		for _, setting := range settings.Of(options) {
			for _, given := range s.texts(setting) {
				if err := setting.Set(given); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// repeat returns the flags that were given for a struct's settings, to paste into another command.
func (s *session) repeat(options any) (flags string) {
	for _, setting := range settings.Of(options) {
		for _, given := range s.texts(setting) {
			flags += " --" + setting.Name + "=" + text.Quoted(given)
		}
	}
	return flags
}

// without returns some flags, less one.
func without(flags []cli.Flag, name string) []cli.Flag {
	return slices.DeleteFunc(flags, func(f cli.Flag) bool { return f.Names()[0] == name })
}
