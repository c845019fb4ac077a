package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/tables"
	"github.com/sriw-flow/sriw/tables/report"
)

func fitPlotFlag() cli.Flag {
	return fileFlag("plot", "draw a table beside its flow in `FILE` (.png or .svg)")
}

// checkPlot checks, before any long work, that --plot can be written.
func (s *session) checkPlot() error {
	path := s.String("plot")
	if path == "" {
		return nil
	}
	if _, err := picture.Format(path); err != nil {
		return err
	}
	if out := s.String("out"); path == out || safefile.Among(path, []string{out}) {
		return fault.Input("--plot and --out are both %s: give each a name of its own", path)
	}
	return s.writable(path)
}

// reportFit adds the fit of a flow that has been saved to a summary, draws it, and returns its text.
func (s *session) reportFit(fit *report.Fit, summary facts) (string, error) {
	path, out := s.String("plot"), text.Quoted(s.String("out"))
	if fit == nil {
		if path != "" {
			s.log.Warn(fmt.Sprintf("this flow has no report of its fit for --plot to draw: run sriw sample --model %s --plot %s",
				out, text.Quoted(path)))
		}
		return "", nil
	}
	summary["fit"], summary["warnings"] = fit, s.warnAll(fit.Warnings)
	if path == "" {
		return tables.FitText(fit), nil
	}
	if err := tables.PlotFit(path, fit); err != nil {
		return "", fmt.Errorf("the flow is saved (sriw inspect %s --plot FILE draws it), but the picture failed: %w", out, err)
	}
	summary["plot"] = path
	return tables.FitText(fit) + fmt.Sprintf("Drew %s\n", text.Printable(path)), nil
}
