package serial

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestCountsSurviveWrappingInEitherDirection(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		near := rapid.Int64Range(-3, 3).Draw(t, "wraps")<<32 + rapid.Int64Range(-70000, 70000).Draw(t, "offset")
		want := near + int64(rapid.Int16().Draw(t, "packets"))
		if got := Sequence(near, uint16(want)); got != want {
			t.Fatalf("Sequence = %d, want %d", got, want)
		}
		want = near + rapid.Int64Range(math.MinInt32, math.MaxInt32).Draw(t, "ticks")
		if got := Timestamp(near, uint32(want)); got != want {
			t.Fatalf("Timestamp = %d, want %d", got, want)
		}
	})
}
