package checkpoints

import (
	"bytes"
	"os"
	"regexp"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestDamagedTiltsAreRefused(t *testing.T) {
	data := tu.Must(os.ReadFile("../cmd/sriw/testdata/v3/tilt.safetensors"))
	tu.Must(decodeTilt(data))
	for pattern, damage := range map[string]string{
		`"noise"`:           `"other"`,
		`"share":[^,]*`:     `"share":7`,
		`"along":[^,]*`:     `"along":0`,
		`"mean":\[[^\]]*\]`: `"mean":[]`,
		`"mean":\[`:         `"mean":[1e99,`,
		`"none"`:            `"dpp"`,
		`"steps":\d+`:       `"steps":2000000000`,
		`"relative":[^,]*`:  `"relative":-2`,
		`\}$`:               ``,
	} {
		file := tu.Must(safetensors.Decode(data))
		file.Metadata["tilt"] = regexp.MustCompile(pattern).ReplaceAllString(file.Metadata["tilt"], damage)
		var damaged bytes.Buffer
		tu.OK(t, safetensors.Encode(&damaged, file))
		_, err := decodeTilt(damaged.Bytes())
		tu.Refused(t, err, "damaged")
	}
}
