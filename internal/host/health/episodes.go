package health

import (
	"sync"
	"time"
)

// Episodes are conditions that show only when a packet is dropped, and so count
// as mended after a lull. Its methods may be called concurrently.
type Episodes struct {
	Lull   time.Duration
	Report func(Change)

	mutex sync.Mutex
	last  map[Change]time.Time // by the change that ends each
}

// Note raises a condition, or prolongs it in its first words. news is for its end.
func (e *Episodes) Note(now time.Time, raised Change, news string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.last == nil {
		e.last = map[Change]time.Time{}
	}
	end := Cleared(raised.Name, news).About(raised.Subject)
	if _, running := e.last[end]; !running {
		e.Report(raised)
	}
	e.last[end] = now
}

// Expire clears the conditions that have not been noted for a lull.
func (e *Episodes) Expire(now time.Time) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for end, last := range e.last {
		if now.Sub(last) >= e.Lull {
			delete(e.last, end)
			e.Report(end)
		}
	}
}
