package inspect

import (
	"github.com/sriw-flow/sriw/tables"
	"github.com/sriw-flow/sriw/tables/report"
)

// FitText is tables.FitText.
func FitText(fit *report.Fit) string { return tables.FitText(fit) }

// PlotFit is tables.PlotFit.
func PlotFit(path string, fit *report.Fit) error { return tables.PlotFit(path, fit) }
