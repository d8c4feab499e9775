package timing

import (
	"testing"
	"time"
)

func TestDeadlineIsTheEarliestTimer(t *testing.T) {
	c := NewClock(time.Hour, [32]byte{})
	c.Tick(time.Minute)
	late, soon := c.After(5*time.Second), c.After(time.Second)
	if got := c.Deadline(); got != time.Hour+time.Second {
		t.Errorf("the first deadline is %v", got)
	}
	c.Advance(c.Deadline())
	c.Advance(0)
	c.Tick(time.Minute)
	if !c.Due(soon) || c.Due(late) || c.Due(0) || c.Deadline() != time.Hour+5*time.Second {
		t.Errorf("after the first timer the deadline is %v", c.Deadline())
	}
}

func TestFewOfACrowdGoFirst(t *testing.T) {
	c, early := NewClock(0, [32]byte{}), 0
	for range Crowd {
		if c.Suppression(time.Second) < time.Second/3 {
			early++
		}
	}
	if early == 0 || early > 20 {
		t.Errorf("%d of %d go in the first third of the window", early, Crowd)
	}
}

func TestBucketAllowsABurstAndThenItsRate(t *testing.T) {
	var b Bucket
	rate, taken := Rate{Period: time.Second, Burst: 3}, 0
	for at := time.Duration(0); at <= 10*time.Second; at += 100 * time.Millisecond {
		if b.Take(start.Add(at), rate, 1) {
			taken++
		}
	}
	if taken != 13 {
		t.Errorf("%d were taken in 10 s, want 13", taken)
	}
}
