package table

import (
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// scanner splits text into records. Unlike encoding/csv it accepts CR line
// endings and padding around quotes, bounds a record's width, and does not copy.
type scanner struct {
	rest   string
	sep    byte // ' ' stands for any run of spaces and tabs
	breaks int  // line endings before rest

	cells []string // the current record
	line  int      // the line on which it begins
	err   error
}

// next moves to the next record that is not blank, and reports whether there is one.
func (s *scanner) next() bool {
	for s.rest != "" && s.err == nil {
		s.cells, s.line = s.cells[:0], s.breaks+1
		for more := true; more && s.err == nil; more = s.separator() {
			s.cells = append(s.cells, s.cell())
			if len(s.cells) > limit.TableColumns {
				s.err = fault.Input("line %d is above the limit of %d columns; use a narrower table", s.line, limit.TableColumns)
			}
		}
		if s.err == nil && filled(s.cells) > 0 {
			return true
		}
	}
	return false
}

// cell consumes one cell. Spaces count only inside quotes.
func (s *scanner) cell() string {
	s.skipPadding()
	if !strings.HasPrefix(s.rest, `"`) {
		return strings.TrimSpace(s.untilSeparator())
	}
	end := 1
	for {
		i := strings.IndexByte(s.rest[end:], '"')
		if i < 0 {
			s.err = fault.Input("line %d opens a quote that never closes; close or remove it", s.breaks+1)
			return ""
		}
		if end += i + 1; !strings.HasPrefix(s.rest[end:], `"`) {
			break
		}
		end++
	}
	quoted := s.rest[1 : end-1]
	s.rest = s.rest[end:]
	tail, breaks := strings.TrimSpace(s.untilSeparator()), text.LineBreaks(quoted)
	if tail != "" && breaks > 0 { // a stray quote would swallow the rows between
		s.err = fault.Input("line %d opens a quote that runs into line %d; close or remove it", s.breaks+1, s.breaks+1+breaks)
	}
	s.breaks += breaks
	return strings.ReplaceAll(quoted, `""`, `"`) + tail
}

func (s *scanner) skipPadding() {
	for s.rest != "" && (s.rest[0] == ' ' || s.rest[0] == '\t' && s.sep != '\t') {
		s.rest = s.rest[1:]
	}
}

func (s *scanner) untilSeparator() string {
	rest, i := s.rest, 0
	for ; i < len(rest); i++ {
		if c := rest[i]; c == s.sep || c == '\n' || c == '\r' || c == '\t' && s.sep == ' ' {
			break
		}
	}
	s.rest = rest[i:]
	return rest[:i]
}

// separator consumes what follows a cell, and reports whether the record goes on.
func (s *scanner) separator() bool {
	if s.rest == "" {
		return false
	}
	c := s.rest[0]
	s.rest = s.rest[1:]
	if c == '\r' {
		s.rest = strings.TrimPrefix(s.rest, "\n")
	} else if c != '\n' {
		return true
	}
	s.breaks++
	return false
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}
