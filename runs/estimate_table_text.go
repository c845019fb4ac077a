package runs

import (
	"fmt"
	"strings"

	"github.com/sriw-flow/sriw/tables/report"
)

func rowsText(own *report.Own) string {
	words := fmt.Sprintf("%d rows", own.Rows)
	if own.Rows == 1 {
		words = "1 row"
	}
	if own.Near {
		words += " near the given values"
	}
	return words
}

// ownText returns the table's own answer in words.
func ownText(own *report.Own) string {
	if own.Value == nil {
		return "no rows"
	}
	words := fmt.Sprintf("%.6g", *own.Value)
	if own.StdErr != nil && *own.StdErr > 0 {
		words += fmt.Sprintf(" ± %.3g", *own.StdErr)
	}
	if words += " in " + rowsText(own); own.LeftOut > 0 {
		words += fmt.Sprintf(" (%d more have no value)", own.LeftOut)
	}
	if own.Differs {
		words += ", which differs"
	}
	return words
}

func printOwn(b *strings.Builder, own *report.Own) {
	if own != nil {
		fmt.Fprintf(b, "  the table     %s\n", ownText(own))
	}
}

// tableText returns any note on the table, with a line break before it.
func (e *Estimates) tableText() string {
	if e.TableNote == "" {
		return ""
	}
	return "\n" + e.TableNote
}
