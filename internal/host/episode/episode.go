// Package episode follows conditions that show only when a packet is dropped, and
// so count as mended after a lull.
package episode

import (
	"sync"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

// A Tracker raises and clears them. Its methods may be called concurrently.
type Tracker struct {
	Lull   time.Duration
	Report func(health.Change)

	mutex sync.Mutex
	last  map[health.Change]time.Time // by the change that ends each
}

// Note raises a condition, or prolongs it in its first words. news is for its end.
func (e *Tracker) Note(now time.Time, raised health.Change, news string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.last == nil {
		e.last = map[health.Change]time.Time{}
	}
	end := health.Cleared(raised.Name, news).About(raised.Subject)
	if _, running := e.last[end]; !running {
		e.Report(raised)
	}
	e.last[end] = now
}

// Expire clears the conditions that have not been noted for a lull.
func (e *Tracker) Expire(now time.Time) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for end, last := range e.last {
		if now.Sub(last) >= e.Lull {
			delete(e.last, end)
			e.Report(end)
		}
	}
}
