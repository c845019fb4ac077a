package checkpoints

import (
	"github.com/sriw-flow/sriw/tables/ranks"
	"github.com/sriw-flow/sriw/tables/report"
)

// These types have moved to the packages under tables.
type (
	// Transform is ranks.Transform.
	Transform = ranks.Transform
	// Variable is ranks.Variable.
	Variable = ranks.Variable
	// Fit is report.Fit.
	Fit = report.Fit
	// Gap is report.Gap.
	Gap = report.Gap
	// ColumnFit is report.ColumnFit.
	ColumnFit = report.ColumnFit
	// FitSummary is report.FitSummary.
	FitSummary = report.FitSummary
	// FitShare is report.FitShare.
	FitShare = report.FitShare
	// FitBin is report.FitBin.
	FitBin = report.FitBin
	// PairFit is report.PairFit.
	PairFit = report.PairFit
	// FitGrid is report.FitGrid.
	FitGrid = report.FitGrid
	// ShapeFit is report.ShapeFit.
	ShapeFit = report.ShapeFit
	// RelationFit is report.RelationFit.
	RelationFit = report.RelationFit
)
