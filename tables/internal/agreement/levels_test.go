package agreement

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestAFlowThatGivesAllLevelsOneMeanIsPoor(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	draw := func(rows int, blurred bool) (shops, returned []float64) {
		for range rows {
			shop := rng.IntN(40)
			rate := 0.2 + 0.015*float64(shop)
			if blurred {
				rate = 0.5
			}
			shops, returned = append(shops, float64(shop)), append(returned, float64(int(rng.Float64()+rate)))
		}
		return shops, returned
	}
	columns := []Column{{Name: "shop"}, {Name: "returned", Levels: []string{"no", "yes"}}}
	for k := range 40 {
		columns[0].Levels = append(columns[0].Levels, fmt.Sprint("s", k))
	}
	poor := map[bool]int{}
	for trial := range 100 {
		blurred := trial%2 == 0
		columns[0].Table, columns[1].Table = draw(1200, false)
		columns[0].Flow, columns[1].Flow = draw(4000, blurred)
		if worstLevel(columns).Poor() {
			poor[blurred]++
		}
	}
	if poor[true] < 48 || poor[false] > 2 {
		t.Errorf("of 50 flows each, %d blurred ones and %d right ones are poor", poor[true], poor[false])
	}
}
