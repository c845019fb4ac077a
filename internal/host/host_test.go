package host

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// lend starts a host with one function, which answers each call as answer does.
func lend(t *testing.T, answer func(payload []byte) (Header, []byte)) *Link {
	childIn, hostOut := io.Pipe()
	hostIn, childOut := io.Pipe()
	go func() {
		for {
			f, err := readFrame(hostIn)
			if err != nil {
				return
			}
			var h struct{ Kind string }
			_ = json.Unmarshal(f.header, &h)
			if h.Kind == "function" {
				header, payload := answer(f.payload)
				_, _ = hostOut.Write(tu.Must(encode(header, payload)))
			}
		}
	}()
	link := Connect(childIn, childOut).Begin(Job{Functions: []string{"python:f"}})
	t.Cleanup(func() {
		tu.OK(t, link.End(Header{}))
		_, _ = hostOut.Close(), hostIn.Close()
	})
	return link
}

func TestAJobThatHasEndedLendsAndSendsNothing(t *testing.T) {
	link := Connect(strings.NewReader(""), io.Discard).Begin(Job{Functions: []string{"python:f"}})
	tu.OK(t, link.End(Header{}))
	if _, err := ForFunction("python:f"); err == nil || link.Send("log", Header{}) == nil {
		t.Error("the job is still at hand")
	}
}

func TestANameWithNoHostIsBadInput(t *testing.T) {
	_, noModel := ForModel("python:f")
	_, noFunction := ForFunction("python:f")
	if !fault.IsInput(noModel) || !fault.IsInput(noFunction) {
		t.Errorf("the errors are %v and %v", noModel, noFunction)
	}
}

func TestTheAnswerToACallThatWasGivenUpGoesToNoOther(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	givenUp := make(chan struct{})
	lend(t, func(payload []byte) (Header, []byte) {
		cancel()
		<-givenUp
		return Header{}, payload
	})
	link, layout := tu.Must(ForFunction("python:f")), Layout{Shape: []int{1}}
	if _, err := link.Apply(ctx, "python:f", layout, []float64{1}); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
	close(givenUp)
	tu.Close(t, tu.Must(link.Apply(t.Context(), "python:f", layout, []float64{2, 3})), []float64{2, 3}, 0)
}

func TestAnAnswerOfTheWrongSizeIsRefused(t *testing.T) {
	link := lend(t, func(payload []byte) (Header, []byte) { return Header{}, payload[8:] })
	_, err := link.Apply(t.Context(), "python:f", Layout{Shape: []int{1}}, []float64{1, 2, 3})
	if err == nil || !strings.Contains(err.Error(), "2 numbers for 3 samples") {
		t.Errorf("the error is %v", err)
	}
}

func TestTextIsNoFrame(t *testing.T) {
	if _, err := readFrame(strings.NewReader("sample --pool 32 --sets 20\n")); err == nil {
		t.Error("text was read as a frame")
	}
}
