package sim

import (
	"testing"
	"time"
)

func TestQiusAlgorithmsTakeTheReportsDelays(t *testing.T) {
	for policy, delays := range map[string]time.Duration{"alx-senatorial": 5, "alx-overlapped": 3, "alx-multichannel": 1, "alx-central": 4} {
		l := NewLab(configFor(t, policy, 1), 6, 0)
		if s := l.Switch(); l.Err() != nil || s.Heard != delays*Tau {
			t.Errorf("%s: got %+v, %v", policy, s, l.Err())
		}
	}
}

func TestFiftyHandsGetOneOrder(t *testing.T) {
	l := NewLab(configFor(t, "round-table", 1), 50, 0.2)
	if took := l.Hands(); l.Err() != nil || took > 3*time.Second {
		t.Errorf("took %v: %v", took, l.Err())
	}
}
