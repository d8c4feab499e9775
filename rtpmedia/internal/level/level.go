// Package level measures loudness, and reports it on the bus for the screen's meters.
package level

import (
	"math"
	"strconv"
	"time"
)

const (
	// Interval spaces the `level` messages about one member.
	Interval = 250 * time.Millisecond

	// decibels is the range of the scale: level 0 is this far below full scale.
	decibels = 60
)

// Power returns the mean square of some samples.
func Power(pcm []int16) float64 {
	var sum int64
	for _, s := range pcm {
		sum += int64(s) * int64(s)
	}
	return float64(sum) / float64(max(len(pcm), 1))
}

// Of returns the level of a power, from 0 to 100, linear in decibels.
func Of(power float64) int {
	below := -10 * math.Log10(power/(math.MaxInt16*math.MaxInt16))
	return int(math.Round(100 * min(max(1-below/decibels, 0), 1)))
}

// Meter follows the level of one member. The zero value is ready.
type Meter struct {
	peak    float64
	showing bool // the last level said was not 0
	words   [3]string
}

// Add takes in the power of one block.
func (m *Meter) Add(power float64) { m.peak = max(m.peak, power) }

// Report says the level of the loudest block since the last report, which it
// returns. Silence is said once.
func (m *Meter) Report(cname string, say func(words ...string)) int {
	level := Of(m.peak)
	if level > 0 || m.showing {
		m.words = [...]string{"level", cname, strconv.Itoa(level)}
		say(m.words[:]...)
	}
	m.peak, m.showing = 0, level > 0
	return level
}

// Stop says that the member has fallen silent, unless that has been said.
func (m *Meter) Stop(cname string, say func(words ...string)) {
	m.peak = 0
	m.Report(cname, say)
}
