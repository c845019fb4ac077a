package job

import (
	"log/slog"

	"github.com/sriw-flow/sriw/flow"
)

// Source names a file of data, and says how to read it. Each setting is a flag of the command train-flow.
type Source struct {
	Data    string    `flag:"data" help:"a table (CSV, .xlsx or .npy), or images (IDX, .npy, or a folder with one for each class), in <FILE> (required)" traits:"file"`
	Classes string    `flag:"classes" help:"new names of the classes, in their sorted order, as <A,B>"`
	Columns string    `flag:"columns" help:"columns to fit, as <A,B>" default:"all that hold numbers" group:"tables"`
	Label   string    `flag:"label" help:"make the flow conditional on <COLUMN>" group:"tables"`
	Path    flow.Path `flag:"path" help:"probability path: rectified, cosine or vp" default:"rectified" group:"tables"`
	Labels  string    `flag:"labels" help:"each image's class, in an IDX, .npy or CSV <FILE>" group:"images" traits:"file"`
	Size    []int     `flag:"size" help:"resize the images to <HxW>" group:"images" traits:"positive"`

	AllColumns bool     `flag:"all-columns" help:"also fit the columns of categories and truth values" group:"tables"`
	Given      string   `flag:"given" help:"columns whose values are given when sampling, and not fitted, as <A,B>" group:"tables"`
	Missing    []string `flag:"missing" help:"a <VALUE> or COLUMN=VALUE that marks a missing cell" group:"tables" traits:"repeated"`
	NotMissing []string `flag:"not-missing" help:"a <VALUE> or COLUMN=VALUE, such as NA, that is a category and marks no gap" group:"tables" traits:"repeated"`
	Decimal    string   `flag:"decimal" help:"the decimal <MARK>, point or comma, which settles 1.234 and 1,234" default:"as the table shows" group:"tables"`
	Blanks     []string `flag:"blanks" help:"keep blank cells in the samples or fill them, as <COLUMN=keep> or COLUMN=fill" default:"keep those that mean something" group:"tables" traits:"repeated"`
	KeepCase   bool     `flag:"keep-case" help:"keep apart categories that differ only in case" group:"tables"`
	Sheet      string   `flag:"sheet" help:"the workbook's sheet, by <NAME>" default:"the first with data" group:"tables"`

	// Log takes notes on what was read and left out, and warnings. The default is slog's.
	Log *slog.Logger
}

// Reading says what was taken from a file: some rows of a table, or some images. A row is dropped if it has
// nothing to fit, or no label.
type Reading struct {
	Rows, DroppedRows int
	SkippedColumns    []string
	Images            int
}
