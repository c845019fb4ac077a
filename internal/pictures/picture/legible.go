package picture

import (
	"fmt"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
)

// Legible spells out, as U+4F53, each character that a PNG's font lacks and would leave blank.
// An SVG keeps them all, since its viewer has fonts of its own.
func Legible(format, name string) string {
	if format != "png" {
		return name
	}
	face := font.DefaultCache.Lookup(font.Font{Typeface: plot.DefaultFont.Typeface, Variant: "Sans"}, 10).Face
	var out strings.Builder
	for _, r := range name {
		if glyph, err := face.GlyphIndex(nil, r); err != nil || glyph == 0 {
			fmt.Fprintf(&out, "%U", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
