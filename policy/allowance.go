package policy

import "time"

// An allowance is a token bucket that may be overdrawn once.
type allowance struct {
	perSecond, burst float64
	used             float64
	at               time.Duration
}

func (a *allowance) has(now time.Duration) bool {
	a.used, a.at = max(a.used-(now-a.at).Seconds()*a.perSecond, 0), now
	return a.used < a.burst
}

func (a *allowance) take(n int) { a.used += float64(n) }
