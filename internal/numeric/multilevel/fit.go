// Package multilevel estimates the mean of a costly quantity with the help of cheap ones that foretell it:
// multifidelity Monte Carlo (Peherstorfer, Willcox and Gunzburger 2016). It sees only numbers.
//
// Levels rise in cost up to a top one, and each sees the first n_l rows of a group, with fewer rows at each higher level:
//
//	estimate = mean_top(f_top) + Σ_l β_l·(mean over n_l rows of f_l − its mean over the next level's rows)
//
// That is unbiased for any β and any counts that do not depend on the group, so both come from earlier groups.
// A row has many columns, each with a mean of its own. Exported fields are the state that a run saves.
package multilevel

import "slices"

// Fit learns how well one level foretells the top, from the rows that have both. Its sums are of departures from a centre.
type Fit struct {
	Rows             float64
	X, Y, XX, XY, YY []float64
}

// Add takes the rows of the top, and at least as many of the level.
func (f *Fit) Add(level, top, centre []float64) {
	width := len(centre)
	if f.X == nil {
		for _, sums := range []*[]float64{&f.X, &f.Y, &f.XX, &f.XY, &f.YY} {
			*sums = make([]float64, width)
		}
	}
	for first := 0; first < len(top); first += width {
		for j, c := range centre {
			x, y := level[first+j]-c, top[first+j]-c
			f.X[j], f.Y[j], f.XX[j], f.XY[j], f.YY[j] = f.X[j]+x, f.Y[j]+y, f.XX[j]+x*x, f.XY[j]+x*y, f.YY[j]+y*y
		}
		f.Rows++
	}
}

// centred returns a column's sums of squares and products about its means.
func (f *Fit) centred(j int) (xx, xy, yy float64) {
	return max(0, f.XX[j]-f.X[j]*f.X[j]/f.Rows), f.XY[j] - f.X[j]*f.Y[j]/f.Rows, max(0, f.YY[j]-f.Y[j]*f.Y[j]/f.Rows)
}

// Span is the columns From ≤ j < To, which share their units, as the numbers of one array do.
type Span struct{ From, To int }

// slopes returns β for each column: its regression coefficient, drawn towards that of all columns by the weight of a few rows.
func (f *Fit) slopes() []float64 {
	const priorRows = 6
	var products, squares float64
	for j := range f.X {
		if xx, xy, yy := f.centred(j); xx+yy > 0 {
			products, squares = products+xy/(xx+yy), squares+xx/(xx+yy)
		}
	}
	common := 1.0 // With no evidence, a preview is taken at its word.
	if squares > 0 {
		common = products / squares
	}
	slopes := slices.Repeat([]float64{common}, len(f.X))
	for j := range slopes {
		if xx, xy, _ := f.centred(j); xx > 0 {
			slopes[j] = (f.Rows*xy/xx + priorRows*common) / (f.Rows + priorRows)
		}
	}
	return slopes
}

// unexplained returns the share of the top's variance that the level does not foretell, averaged over some spans.
// It allows for some rows, the doubt, in which the level fails altogether, as none may have been drawn yet.
func (f *Fit) unexplained(targets []Span, doubt float64) float64 {
	if f.Rows < 4 {
		return 1
	}
	slopes, total, count := f.slopes(), 0.0, 0.0
	for _, span := range targets {
		var left, variance float64
		for j := span.From; j < span.To; j++ {
			xx, xy, yy := f.centred(j)
			left, variance = left+max(0, yy-2*slopes[j]*xy+slopes[j]*slopes[j]*xx), variance+yy
		}
		if variance > 0 {
			total, count = total+left/variance*(f.Rows-1)/(f.Rows-2), count+1
		}
	}
	if count == 0 {
		return 0.3 // f has not varied yet. This guess keeps a good preview in use, so that it can still be judged.
	}
	return min(1, total/count+doubt/f.Rows)
}
