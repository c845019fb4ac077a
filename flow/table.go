package flow

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"
	"sync"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// The paths of diffusion models. Each is a table, as ParsePath describes, and serves only in Conventions.
const (
	// EDM has α = 1, and σ from 80 to 0.002, which is also the network's time (Karras et al., arXiv 2206.00364).
	EDM Path = "edm"
	// DDPMLinear has the steps 999 to 0, with β linear from 0.0001 to 0.02 (Ho et al., arXiv 2006.11239).
	DDPMLinear Path = "ddpm-linear"
	// DDPMScaledLinear has the same steps, with √β linear and β from 0.00085 to 0.012, as Stable Diffusion 1 and 2 do.
	DDPMScaledLinear Path = "ddpm-scaled-linear"
	// DDPMCosine has the same steps, with the schedule of Nichol and Dhariwal (arXiv 2102.09672).
	DDPMCosine Path = "ddpm-cosine"
)

const (
	// tableMark begins a Path that spells out its own table.
	tableMark = "table:"
	mostRows  = 10_001
)

// row says that at its own time a network is given α·data + σ·noise.
type row struct{ time, alpha, sigma float64 }

// rectified returns the time at which the rectified path has the row's ratio of signal to noise.
func (r row) rectified() float64 { return r.alpha / (r.alpha + r.sigma) }

// table runs from the noise to the data.
type table []row

var namedTables = sync.OnceValue(func() map[Path]table {
	between := func(from, to, step float64) float64 { return from + (to-from)*step/999 }
	kept := func(step float64) float64 { return math.Pow(math.Cos((step/1000+0.008)/1.008*math.Pi/2), 2) }
	return map[Path]table{
		EDM:              {{80, 1, 80}, {0.002, 1, 0.002}},
		DDPMLinear:       ddpm(func(k float64) float64 { return between(1e-4, 0.02, k) }),
		DDPMScaledLinear: ddpm(func(k float64) float64 { return math.Pow(between(math.Sqrt(0.00085), math.Sqrt(0.012), k), 2) }),
		DDPMCosine:       ddpm(func(k float64) float64 { return min(1-kept(k+1)/kept(k), 0.999) }),
	}
})

func ddpm(beta func(step float64) float64) table {
	rows, kept := make(table, 1000), 1.0
	for k := range rows {
		kept *= 1 - beta(float64(k))
		rows[len(rows)-1-k] = row{float64(k), math.Sqrt(kept), math.Sqrt(1 - kept)}
	}
	return rows
}

// Tabled reports whether the path is a table, either by a name such as EDM or from ParsePath.
func (p Path) Tabled() bool { return namedTables()[p] != nil || p.spelled() }

func (p Path) spelled() bool { return strings.HasPrefix(string(p), tableMark) }

// brief returns the path for a message, with a long table as its hash.
func (p Path) brief() string {
	if len(p) <= 80 {
		return string(p)
	}
	return fmt.Sprintf("FILE (a table of %d rows,%s%.6x)", strings.Count(string(p), ";")+1, HashMark, sha256.Sum256([]byte(p)))
}

// ParsePath returns the path of a table. Each line, after an optional header, holds a network's own time, α and σ,
// and says that at that time the network is given α·data + σ·noise. Between the lines α and σ are linear in the time,
// but if three or more times are consecutive whole numbers, and there is no other, the network is given only those.
// The Path holds the whole table, so it can be compared and saved.
func ParsePath(text string) (Path, error) {
	rows, err := parseTable(text)
	if err != nil {
		return "", err
	}
	lines := make([]string, len(rows))
	for i, r := range rows {
		short := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 32) }
		lines[i] = short(r.time) + "," + short(r.alpha) + "," + short(r.sigma)
	}
	return Path(tableMark + strings.Join(lines, ";")), nil
}

func parseTable(text string) (rows table, err error) {
	text = strings.TrimPrefix(strings.TrimPrefix(text, "\ufeff"), tableMark)
	for i, line := range strings.Split(strings.ReplaceAll(text, ";", "\n"), "\n") {
		cells := strings.Fields(strings.ReplaceAll(line, ",", " "))
		if len(cells) == 0 || strings.HasPrefix(cells[0], "#") {
			continue
		}
		var numbers []float64
		for _, cell := range cells {
			if x, err := strconv.ParseFloat(cell, 32); err == nil && math.Abs(x) < 1e30 {
				numbers = append(numbers, x)
			}
		}
		if rows == nil && numbers == nil && len(cells) == 3 {
			if header := strings.ToLower(strings.Join(cells[1:], ",")); header != "alpha,sigma" && header != "α,σ" {
				return nil, fault.Input("the header of a path's table must be time,alpha,sigma, not %.60q", line)
			}
			continue
		}
		if len(cells) != 3 || len(numbers) != 3 || min(numbers[1], numbers[2]) < 0 || numbers[1]+numbers[2] == 0 {
			return nil, fault.Input("line %d of the path's table is %.60q, but must hold three numbers: "+
				"the network's time, and α and σ, which are not negative and not both 0", i+1, line)
		}
		if rows = append(rows, row{numbers[0], numbers[1], numbers[2]}); len(rows) > mostRows {
			return nil, fault.Input("a path's table can have at most %d rows: keep fewer, as it is interpolated", mostRows)
		}
	}
	if len(rows) < 2 {
		return nil, fault.Input("a path's table needs at least two rows of the network's time, α and σ")
	}
	if rows[0].rectified() > rows[len(rows)-1].rectified() {
		slices.Reverse(rows)
	}
	return rows, rows.check()
}

func (rows table) check() error {
	for i, r := range rows[1:] {
		if before := rows[i]; r.rectified() <= before.rectified() || (r.time-before.time)*(rows[1].time-rows[0].time) <= 0 {
			return fault.Input("in a path's table both the time and σ/α must rise or fall from each row to the next, "+
				"but do not between the times %.7g and %.7g", before.time, r.time)
		}
	}
	return nil
}

// whole reports whether the times are the steps of a discrete schedule.
func (rows table) whole() bool {
	for i, r := range rows[1:] {
		if r.time != math.Round(r.time) || math.Abs(r.time-rows[i].time) != 1 {
			return false
		}
	}
	return len(rows) > 2
}

// at returns the point whose rectified time is nearest to t, and the slopes of α and σ in the network's time there.
func (rows table) at(t float64, whole bool) (point, slope row) {
	i := sort.Search(len(rows)-2, func(i int) bool { return rows[i+1].rectified() >= t })
	from, to := rows[i], rows[i+1]
	d := row{to.time - from.time, to.alpha - from.alpha, to.sigma - from.sigma}
	t = min(max(t, from.rectified()), to.rectified())
	share := min(max((t*(from.alpha+from.sigma)-from.alpha)/(d.alpha-t*(d.alpha+d.sigma)), 0), 1)
	if whole {
		share = math.Round(share)
		if to.sigma == 0 { // A prediction at an end without noise, or without data, cannot be converted.
			share = 0
		} else if from.alpha == 0 {
			share = 1
		}
	}
	point = row{from.time + share*d.time, from.alpha + share*d.alpha, from.sigma + share*d.sigma}
	return point, row{1, d.alpha / d.time, d.sigma / d.time}
}
