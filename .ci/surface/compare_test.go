package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

const released = `package train
type Options struct { Batch int; Seed uint64; Inner inner }
func (Options) Check(n int) error { return nil }
func (*Options) Reset() {}
type inner struct{ Depth int }
type Margin interface{ At(x []float32) float64 }
const Rounds = 60
func Search(o Options, m ...Margin) *Options { return nil }
`

// moved is the release after its types went to another package, under other names.
const moved = `package train
import "example.com/m/rare"
type Options = rare.Settings
type Margin = rare.Event
const Rounds = 60
func Search(o rare.Settings, m ...Margin) *Options { return nil }
--
package rare
type Settings struct { Batch int; Seed uint64; Inner Nested; Added bool }
func (Settings) Check(n int) error { return nil }
func (*Settings) Reset() {}
type Nested struct{ Depth int }
type Event interface{ At(x []float32) float64 }
type Twin Settings
type Base struct{ Batch int }
`

func compile(t *testing.T, source string) *module {
	t.Helper()
	folder, files := t.TempDir(), fstest.MapFS{"go.mod": {Data: []byte("module example.com/m\ngo 1.26\n")}}
	for file := range strings.SplitSeq(source, "--\n") {
		files[strings.Fields(file)[1]+"/source.go"] = &fstest.MapFile{Data: []byte(file)}
	}
	if err := os.CopyFS(folder, files); err != nil {
		t.Fatal(err)
	}
	m, err := load(folder)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestBreaksBehindAnAlias(t *testing.T) {
	release := compile(t, released)
	if found := breaks(release, compile(t, moved)); found != nil {
		t.Errorf("a move alone gives %q", found)
	}
	for _, c := range []struct{ from, to, want string }{
		{"Seed uint64;", "", "train.Options.Seed: removed"},
		{"Seed uint64", "Seed int", "train.Options.Seed: changed from uint64 to int"},
		{"func (*Settings) Reset() {}", "", "train.Options.Reset: removed"},
		{"Check(n int)", "Check(n int64)", "train.Options.Check: changed"},
		{"(Settings) Check", "(*Settings) Check", "train.Options.Check: removed"},
		{"Batch int;", "Base;", "train.Options.Batch: moved"},
		{"Added bool", "Added []bool", "train.Options: can no longer be compared"},
		{"Depth int", "", "train.inner.Depth: removed"},
		{"float64 }", "float64; More() }", "train.Margin: changed"},
		{"o rare.Settings", "o rare.Twin", "train.Search: changed"},
		{"...Margin", "[]Margin", "train.Search: changed"},
		{"Rounds = 60", "Rounds = 61", "train.Rounds: changed from 60 to 61"},
		{"const Rounds = 60", "", "train.Rounds: removed"},
		{"package train", "package fit", "example.com/m/train: removed"},
	} {
		found := breaks(release, compile(t, strings.Replace(moved, c.from, c.to, 1)))
		if len(found) != 1 || !strings.HasPrefix(found[0], c.want) {
			t.Errorf("%q for %q gives %q, want %q", c.to, c.from, found, c.want)
		}
	}
}
