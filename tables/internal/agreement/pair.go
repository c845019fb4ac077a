package agreement

import (
	"math"

	"github.com/sriw-flow/sriw/tables/report"
)

// pair is two columns, with the shares of their grid.
type pair struct {
	a, b   *coded
	shares [2]grid
	rows   [2]int
	// weights makes the samples stand for the rows that have both columns. It is 0 where either is absent.
	weights [2]grid
}

type grid [mostCells + 1][mostCells + 1]float64

func newPair(a, b *coded) *pair {
	p := &pair{a: a, b: b}
	for side := range p.shares {
		var counts [mostCells + 1][mostCells + 1]int
		for row, i := range a.cells[side] {
			counts[i][b.cells[side][row]]++
		}
		p.each(func(i, j int) { p.rows[side] += counts[i][j] })
		p.each(func(i, j int) {
			p.shares[side][i][j], p.weights[side][i][j] = float64(counts[i][j])/float64(max(1, p.rows[side])), 1
		})
	}
	if a.gaps || b.gaps {
		p.rake()
	}
	return p
}

func (p *pair) each(visit func(i, j int)) {
	for i := range p.a.labels {
		for j := range p.b.labels {
			visit(i, j)
		}
	}
}

// rake weights the samples to have the margins of the rows that have both columns, by iterative proportional fitting.
// Those rows are no fair sample if a cell's absence depends on the other column, and the flow is not meant to match them.
func (p *pair) rake() {
	table, flow, weights := &p.shares[inTable], &p.shares[inFlow], &p.weights[inFlow]
	for round := range 8 {
		var want, have [mostCells]float64
		margin := func(i, j int) int { return [2]int{i, j}[round%2] }
		p.each(func(i, j int) {
			want[margin(i, j)] += table[i][j]
			have[margin(i, j)] += flow[i][j]
		})
		p.each(func(i, j int) {
			if k := margin(i, j); have[k] > 0 {
				flow[i][j] *= want[k] / have[k]
				weights[i][j] *= want[k] / have[k]
			}
		})
	}
	var squares float64 // Kish's effective number of samples is n/E[w²], for weights of mean 1.
	p.each(func(i, j int) { squares += flow[i][j] * weights[i][j] })
	p.rows[inFlow] = int(float64(p.rows[inFlow]) / max(1, squares))
}

// correlation is Pearson's of two features, which for ranks is Spearman's. It is 0 if either is constant.
func (p *pair) correlation(side int, f, g feature) float64 {
	var n, sx, sy, sxx, syy, sxy float64
	a, b, weights := p.a.cells[side], p.b.cells[side], &p.weights[side]
	for row, value := range f.values[side] {
		w, x, y := weights[a[row]][b[row]], float64(value), float64(g.values[side][row])
		n, sx, sy = n+w, sx+w*x, sy+w*y
		sxx, syy, sxy = sxx+w*x*x, syy+w*y*y, sxy+w*x*y
	}
	vx, vy := n*sxx-sx*sx, n*syy-sy*sy
	if vx <= 1e-10*n*sxx || vy <= 1e-10*n*syy {
		return 0
	}
	return rounded((n*sxy - sx*sy) / math.Sqrt(vx*vy))
}

// worstCorrelation returns nil if a column has no feature.
func (p *pair) worstCorrelation(checks int) (worst *report.PairFit) {
	limit := max(correlationTolerance, critical(checks)*noise(p.rows[inTable]-1, p.rows[inFlow]-1))
	for _, f := range p.a.features {
		for _, g := range p.b.features {
			table, flow := p.correlation(inTable, f, g), p.correlation(inFlow, f, g)
			if apart := gap(math.Abs(table-flow), limit); worst == nil || apart.Distance > worst.Distance {
				worst = &report.PairFit{Names: [2]string{f.name, g.name}, Table: table, Flow: flow, Gap: apart}
			}
		}
	}
	return worst
}

func (p *pair) shapeGap(checks int) report.Gap {
	var table, flow []float64
	p.each(func(i, j int) {
		table, flow = append(table, p.shares[inTable][i][j]), append(flow, p.shares[inFlow][i][j])
	})
	distance, chance := variation(table, flow, noise(p.rows[inTable], p.rows[inFlow]), checks)
	return gap(distance, shapeTolerance+chance)
}

// dependent reports whether the table's shares are further than chance from the products of their margins.
func (p *pair) dependent(checks int) bool {
	var rows, columns [mostCells]float64
	shares := &p.shares[inTable]
	p.each(func(i, j int) { rows[i], columns[j] = rows[i]+shares[i][j], columns[j]+shares[i][j] })
	var joint, products []float64
	p.each(func(i, j int) { joint, products = append(joint, shares[i][j]), append(products, rows[i]*columns[j]) })
	distance, chance := variation(joint, products, 1/math.Sqrt(float64(p.rows[inTable])), checks)
	return distance > chance
}
