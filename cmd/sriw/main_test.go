package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sriw-flow/sriw/internal/testing/testserver"
	"github.com/sriw-flow/sriw/nets"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"sriw": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/scripts", Setup: setup, Cmds: map[string]func(*testscript.TestScript, bool, []string){
		"refuse": refuse, "json": jsonValue, "serve": serve,
	}})
}

func setup(env *testscript.Env) error {
	dir, err := os.Getwd()
	env.Setenv("ROOT", dir+"/../..")
	return err
}

// serve offers ring8, as states of shape [2, 2, 2], at the address $MODEL. An argument replaces the model's metadata.
func serve(ts *testscript.TestScript, _ bool, args []string) {
	field := nets.Ring8()
	routes := http.NewServeMux()
	always := func(map[string]any) testserver.Field { return field }
	routes.Handle("/", testserver.Model{Shape: []int{2, 2, 2}, Binary: true, Field: always})
	if len(args) > 0 {
		routes.HandleFunc("/v2/models/m", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, args[0]) })
	}
	server := httptest.NewServer(routes)
	ts.Defer(server.Close)
	ts.Setenv("MODEL", server.URL+"/v2/models/m")
}

// refuse WORDS ARG… expects sriw to exit with status 2, and to print only one line that holds the words.
func refuse(ts *testscript.TestScript, _ bool, args []string) {
	exit, ok := errors.AsType[*exec.ExitError](ts.Exec("sriw", append(args[1:], "--quiet")...))
	message := ts.ReadFile("stderr")
	if !ok || exit.ExitCode() != 2 || strings.Count(message, "\n") != 1 || !strings.Contains(message, args[0]) || ts.ReadFile("stdout") != "" {
		ts.Fatalf("got %v and %q, want status 2 and one line with %q", exit, message, args[0])
	}
}

// json PATH WANT, or json PATH LOW HIGH, checks a value in the JSON on standard
// output. A path is keys and indices joined by dots; len is a list's length.
func jsonValue(ts *testscript.TestScript, _ bool, args []string) {
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &value))
	for key := range strings.SplitSeq(args[0], ".") {
		switch v := value.(type) {
		case map[string]any:
			value = v[key]
		case []any:
			if value = len(v); key != "len" {
				i, err := strconv.Atoi(key)
				ts.Check(err)
				value = v[i]
			}
		default:
			ts.Fatalf("%s: %v has no %s", args[0], value, key)
		}
	}
	ok := fmt.Sprint(value) == args[1]
	if x, isNumber := value.(float64); len(args) == 3 {
		low, _ := strconv.ParseFloat(args[1], 64)
		high, _ := strconv.ParseFloat(args[2], 64)
		ok = isNumber && low <= x && x <= high
	}
	if !ok {
		ts.Fatalf("%s is %v, want %v", args[0], value, args[1:])
	}
}
