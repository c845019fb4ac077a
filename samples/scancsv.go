package samples

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// lines returns a scanner at the first row, and the header with its line ending.
func (s *scan) lines() (lines *bufio.Scanner, header []byte) {
	lines = bufio.NewScanner(io.NewSectionReader(s.file, 0, s.file.Size()))
	lines.Buffer(make([]byte, 1<<16), limit.FileBytes/2)
	for quotes := 0; (header == nil || quotes%2 == 1) && len(header) < limit.HeaderBytes && lines.Scan(); { // A name may hold line breaks.
		header, quotes = append(append(header, lines.Bytes()...), '\n'), quotes+bytes.Count(lines.Bytes(), []byte{'"'})
	}
	return lines, header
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

// csv hands the table reader a few sets at a time, each under the header.
func (s *scan) csv() (*File, error) {
	sets, n, err := s.measure()
	if err != nil {
		return nil, err
	}
	var whole *File
	var sum *fingerprint
	lines, header := s.lines()
	for done, text := 0, bytes.Clone(header); done < sets; text = text[:len(header)] {
		for rows := 0; (rows == 0 || rows%n != 0 || int64(len(text)-len(header)) < partBytes) && lines.Scan(); rows++ {
			if text = append(append(text, lines.Bytes()...), '\n'); len(text) > limit.FileBytes {
				return nil, s.refuse("one set is above that limit")
			}
		}
		part, err := decodeCSV(fmt.Sprintf("its part that leaves out the first %d rows", done*n), text)
		if err = cmp.Or(lines.Err(), err); err != nil {
			return nil, s.refuse(err)
		}
		if whole == nil {
			whole = &File{Header: part.Header}
			whole.Sets = sets
			sum = newFingerprint(whole.Header)
		}
		if part.N != n || part.FirstSet != whole.FirstSet+done || part.Dim != whole.Dim || part.labels != nil || part.Notes != nil {
			return nil, s.refuse("its sets are out of order, or it has other columns")
		}
		sum.add(part.X, part.LogWeights, part.Dim)
		if err := s.visit(whole.Header, part.X, part.LogWeights); err != nil {
			return nil, err
		}
		done += part.Sets
	}
	return whole, whole.attachRecord(s.path, sum)
}
