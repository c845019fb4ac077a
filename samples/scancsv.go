package samples

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// lines returns a scanner at the first row, and the header with its line ending.
func (s *scan) lines() (lines *bufio.Scanner, header []byte) {
	lines = bufio.NewScanner(io.NewSectionReader(s.file, 0, s.file.Size()))
	lines.Buffer(make([]byte, 1<<16), limit.FileBytes/2)
	lines.Split(splitRows)
	if lines.Scan() {
		header = append(bytes.Clone(lines.Bytes()), '\n')
	}
	return lines, header
}

// splitRows is bufio.ScanLines, but for the line breaks in a quoted name or level.
func splitRows(data []byte, atEOF bool) (advance int, row []byte, err error) {
	for quotes := 0; ; {
		n := bytes.IndexByte(data[advance:], '\n')
		if n < 0 {
			break
		}
		quotes += bytes.Count(data[advance:advance+n], []byte{'"'})
		advance += n + 1
		if quotes%2 == 0 {
			return advance, bytes.TrimSuffix(data[:advance-1], []byte{'\r'}), nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// measure counts the sets, and the samples in the first.
func (s *scan) measure() (sets, n int, err error) {
	lines, _ := s.lines()
	var first []byte
	rows := 0
	for ; lines.Scan(); rows++ {
		if set, _, _ := bytes.Cut(lines.Bytes(), []byte{','}); rows == 0 {
			first, n = bytes.Clone(set), 1
		} else if n == rows && bytes.Equal(set, first) {
			n++
		}
	}
	if lines.Err() != nil || rows == 0 || rows%n != 0 {
		return 0, 0, s.refuse("its lines are not whole sets")
	}
	return rows / n, n, nil
}

// tables hands the table reader a few sets of n at a time, each under the header, until visit returns false.
func (s *scan) tables(n int, visit func(name string, t *table.Table) (bool, error)) error {
	lines, header := s.lines()
	for done, text := 0, bytes.Clone(header); ; text = text[:len(header)] {
		rows := 0
		for ; (rows == 0 || rows%n != 0 || int64(len(text)-len(header)) < partBytes) && lines.Scan(); rows++ {
			if text = append(append(text, lines.Bytes()...), '\n'); len(text) > limit.FileBytes {
				return s.refuse("one set is above that limit")
			}
		}
		if rows == 0 && lines.Err() == nil {
			return nil
		}
		name := fmt.Sprintf("its part that leaves out the first %d rows", done)
		t, err := table.Decode(name, text)
		if err = cmp.Or(lines.Err(), err); err != nil {
			return s.refuse(err)
		}
		if more, err := visit(name, t); err != nil || !more {
			return err
		}
		done += rows
	}
}

// plan goes by a record with kinds, and otherwise by the first rows. Levels that no record lists take a pass of their own.
func (s *scan) plan(n int, r *record) (p plan, err error) {
	var found words
	err = s.tables(n, func(_ string, t *table.Table) (bool, error) {
		if r != nil && r.Kinds != nil {
			p = r.plan(t)
			return false, nil
		}
		if found == nil {
			found = findWords(t)
		}
		for name := range found {
			if found[name] == nil {
				continue
			}
			cells, err := t.Strings(name)
			if found.add(name, cells); err != nil || len(found[name]) > limit.Classes {
				return false, s.refuse(fmt.Sprintf("column %.40q is not Unicode, or has too many levels", name))
			}
		}
		p = found.plan()
		return len(found) > 0, nil
	})
	return p, err
}

func (s *scan) csv() (*File, error) {
	sets, n, err := s.measure()
	if err != nil {
		return nil, err
	}
	r, note, err := recordBeside(s.path)
	if err != nil {
		return nil, err
	}
	p, err := s.plan(n, r)
	if err != nil {
		return nil, err
	}
	if r != nil && r.Kinds == nil && !p.wide {
		p.guess = false
	}
	var whole *File
	var sum *fingerprint
	done := 0
	err = s.tables(n, func(name string, t *table.Table) (bool, error) {
		part, err := decodeCSV(name, t, p)
		if err != nil {
			return false, s.refuse(err)
		}
		if whole == nil {
			whole = &File{Header: part.Header}
			whole.Sets = sets
			sum = newFingerprint(whole.Header)
			p.wide, p.guess = part.Kinds != nil, false
		}
		if part.N != n || part.FirstSet != whole.FirstSet+done || part.Dim != whole.Dim || part.labels != nil || part.Notes != nil {
			return false, s.refuse("its sets are out of order, or it has other columns")
		}
		done += part.Sets
		return true, part.parts(func(_ Header, x, logWeights []float64) error {
			sum.add(x, logWeights)
			return s.visit(whole.Header, x, logWeights)
		})
	})
	if err != nil {
		return nil, err
	}
	if done != sets {
		return nil, s.refuse("some of its lines are no samples")
	}
	if r != nil && !whole.attach(r, sum) {
		note = mismatch(s.path)
	}
	if r == nil || note != "" {
		whole.Notes = p.notes(s.path)
	}
	if note != "" {
		whole.Notes = append(whole.Notes, note)
	}
	return whole, nil
}
