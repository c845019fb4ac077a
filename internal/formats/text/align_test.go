package text

import "testing"

func TestBesideKeepsTheDigitsThatVary(t *testing.T) {
	for want, c := range map[string][2]float64{
		"1700000012": {1700000012.3, 100}, "1700000012.35": {1700000012.349, 1}, "0.00": {-0.001, 1}, "0.1": {0.1, 0},
		"1.235e-12": {1.2346e-12, 1e-13}, "1.5e+30": {1.5e30, 1e29},
	} {
		if got := Beside(c[0], c[1]); got != want {
			t.Errorf("Beside(%v, %v) = %s, want %s", c[0], c[1], got, want)
		}
	}
}

func TestOddNamesStayAligned(t *testing.T) {
	got := Aligned([][]string{{"体重", "1"}, {Short("e\u0301\u202e\n", 9), "22"}, {Short("abcdefgh", 5), "3"}}, "lr")
	if want := "体重    1\ne\u0301      22\nab…gh   3\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
