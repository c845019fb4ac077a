package report

import (
	"encoding/json"
	"io"
	"path/filepath"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
)

// Folder saves reports as they come: NAME.json and the figures of each, and one page of all.
type Folder struct {
	dir     string
	reports []*Report
}

// NewFolder makes the folder, and checks before any long work that its page can be written.
func NewFolder(dir string) (*Folder, error) {
	if err := safefile.MakeFolder(dir); err != nil {
		return nil, err
	}
	f := &Folder{dir: dir}
	if err := safefile.Check(f.Page()); err != nil {
		return nil, err
	}
	return f, nil
}

// Page returns the path of the folder's report.html.
func (f *Folder) Page() string { return filepath.Join(f.dir, "report.html") }

// Add saves a report, and writes the page again.
func (f *Folder) Add(r *Report) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	if err := f.save(r.Experiment+".json", append(data, '\n')); err != nil {
		return err
	}
	for _, figure := range r.Figures {
		if err := f.save(figure.Name+"."+figure.Format, figure.Data); err != nil {
			return err
		}
	}
	f.reports = append(f.reports, r)
	return safefile.Write(f.Page(), func(w io.Writer) error { return WriteHTML(w, f.reports...) })
}

func (f *Folder) save(name string, data []byte) error {
	return safefile.Write(filepath.Join(f.dir, name), func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
