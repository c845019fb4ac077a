package metrics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/numeric/vector"
)

// The baselines each fit a density to the rows of x, which are at least two,
// and return its logarithm at those rows.

// KNNDensity is k/(n·V_d·r_k^d), where r_k is the distance to the kth nearest
// other row, V_d the volume of the unit ball, and k = 5 or n − 1 if that is less.
func KNNDensity(x []float32, dim int) []float64 {
	n, d := len(x)/dim, float64(dim)
	k := min(5, n-1)
	logGamma, _ := math.Lgamma(d/2 + 1)
	return eachRow(x, dim, func(squared []float64) float64 {
		slices.Sort(squared) // The row itself comes first.
		return math.Log(float64(k)/float64(n)) - d/2*math.Log(math.Pi*squared[k]) + logGamma
	})
}

// KDEDensity is a Gaussian kernel estimate with one bandwidth, from Silverman's
// rule on the mean of the columns' standard deviations.
func KDEDensity(x []float32, dim int) []float64 {
	n, d := float64(len(x)/dim), float64(dim)
	_, covariance := moments(x, dim)
	var sigma float64
	for j := range dim {
		sigma += math.Sqrt(covariance.At(j, j)) / d
	}
	h := sigma * math.Pow(4/(d+2)/n, 1/(d+4))
	return eachRow(x, dim, func(squared []float64) float64 {
		floats.Scale(-0.5/(h*h), squared)
		return floats.LogSumExp(squared) - math.Log(n) - d/2*math.Log(2*math.Pi*h*h)
	})
}

// GaussianDensity is the Gaussian of greatest likelihood.
func GaussianDensity(x []float32, dim int) (logDensity []float64) {
	mean, covariance := moments(x, dim)
	at := gaussian(mean, covariance, 1e-12*mat.Trace(covariance))
	for row := range slices.Chunk(x, dim) {
		logDensity = append(logDensity, at(row))
	}
	return logDensity
}

// eachRow applies f to each row's squared distances from all rows.
func eachRow(x []float32, dim int, f func(squared []float64) float64) []float64 {
	out, squared := make([]float64, len(x)/dim), make([]float64, len(x)/dim)
	for i := range out {
		for j := range squared {
			squared[j] = vector.SquaredDistance(x[i*dim:][:dim], x[j*dim:][:dim])
		}
		out[i] = f(squared)
	}
	return out
}

// moments returns the rows' mean, and their covariance with the divisor n.
func moments(x []float32, dim int) (mean []float64, covariance *mat.SymDense) {
	n := len(x) / dim
	data := mat.NewDense(n, dim, nil)
	mean, covariance = make([]float64, dim), new(mat.SymDense)
	for i, value := range x {
		data.Set(i/dim, i%dim, float64(value))
		mean[i%dim] += float64(value) / float64(n)
	}
	stat.CovarianceMatrix(covariance, data, nil)
	covariance.ScaleSym(float64(n-1)/float64(n), covariance)
	return mean, covariance
}

// gaussian returns the log density of N(mean, covariance + ridge·I), which is NaN if that has none.
func gaussian(mean []float64, covariance *mat.SymDense, ridge float64) func(x []float32) float64 {
	d := len(mean)
	// A bare Cholesky factor: LLDE needs half a million, and no condition numbers.
	l, constant := make([]float64, d*d), -float64(d)/2*math.Log(2*math.Pi)
	for i := range d {
		for j := range i {
			l[i*d+j] = (covariance.At(i, j) - floats.Dot(l[i*d:][:j], l[j*d:][:j])) / l[j*d+j]
		}
		l[i*d+i] = math.Sqrt(covariance.At(i, i) + ridge - floats.Dot(l[i*d:][:i], l[i*d:][:i]))
		constant -= math.Log(l[i*d+i])
	}
	return func(x []float32) float64 {
		z := make([]float64, d)
		for i := range z {
			z[i] = (float64(x[i]) - mean[i] - floats.Dot(l[i*d:][:i], z[:i])) / l[i*d+i]
		}
		return constant - floats.Dot(z, z)/2
	}
}
