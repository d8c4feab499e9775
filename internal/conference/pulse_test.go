package conference

import (
	"testing"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
)

func TestToolThatStopsAnswering(t *testing.T) {
	var board health.Board
	p, report := pulses{}, func(c health.Change) { board.Apply(c) }
	for i, step := range []struct {
		verb, kind  string
		beats, want int
	}{
		{"alive", "smell", 9, 0}, {"alive", "audio", missedBeats, 0}, {"hello", "audio", 1, 1},
		{"alive", "video", 9, 2}, {"alive", "audio", 0, 1}, {"gone", "video", 0, 0}, {"gone", "audio", 9, 0},
	} {
		p.hear(confbus.Message{Verb: step.verb, Args: []string{step.kind}}, report)
		for range step.beats {
			p.beat(report)
		}
		if got := board.Conditions(); len(got) != step.want {
			t.Errorf("step %d: %v", i, got)
		}
	}
}
