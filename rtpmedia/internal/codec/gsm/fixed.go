package gsm

import (
	"math"
	"math/bits"
)

// The standard's arithmetic is on fractions with 15 bits after the point, and saturates.

const half = 1 << 14

func saturate(x int32) int16 { return int16(min(max(x, math.MinInt16), math.MaxInt16)) }

func add(a, b int16) int16 { return saturate(int32(a) + int32(b)) }

func sub(a, b int16) int16 { return saturate(int32(a) - int32(b)) }

func abs(a int16) int16 { return saturate(max(int32(a), -int32(a))) }

// mul and mulRound need not saturate, as no caller passes -1 for both factors.
func mul(a, b int16) int16 { return int16(int32(a) * int32(b) >> 15) }

func mulRound(a, b int16) int16 { return int16((int32(a)*int32(b) + half) >> 15) }

// div needs 0 <= a <= b.
func div(a, b int16) int16 {
	if a == 0 {
		return 0
	}
	return saturate(int32(a) << 15 / int32(b))
}

// headroom is how far a positive x can be shifted left.
func headroom(x int32) int { return bits.LeadingZeros32(uint32(x)) - 1 }

// width is the number of bits in the largest magnitude.
func width(signal []int16) int { return bits.Len16(uint16(peak(signal))) }

func peak(signal []int16) (largest int16) {
	for _, s := range signal {
		largest = max(largest, abs(s))
	}
	return largest
}

func withSignOf(x, magnitude int16) int16 {
	if x < 0 {
		return -magnitude
	}
	return magnitude
}

// dot multiplies a by as much of b. Callers scale their signals so that it cannot overflow.
func dot(a, b []int16) (sum int32) {
	b = b[:len(a)]
	for i, x := range a {
		sum += int32(x) * int32(b[i])
	}
	return sum
}
