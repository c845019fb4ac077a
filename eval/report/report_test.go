package report

import (
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/eval/metrics"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestReportKeepsTextAsText(t *testing.T) {
	paper := 0.077
	js := metrics.Metric{Mean: 0.07712, CI95: [2]float64{0.0764, 0.0778}, Paper: &paper}
	row := Row{Variant: "<script>", Metrics: map[string]metrics.Metric{"js": js}}
	r := &Report{Title: "<script>", Metrics: []string{"js"}, Notes: []string{"<script>"}, Rows: []Row{row}}
	var page strings.Builder
	tu.OK(t, WriteHTML(&page, r))
	if strings.Contains(page.String(), "<script>") || strings.Count(page.String(), "&lt;script&gt;") != 3 {
		t.Errorf("the page is %s", &page)
	}
	if !strings.Contains(r.String(), "0.0771 ±0.0007 [0.077]") {
		t.Errorf("the text is %s", r)
	}
}
