package conference

import (
	"sync"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

// The conditions that the loop raises.
const (
	notKept       = "not-kept"
	toolFile      = "tool-file"
	toolStopped   = "audio-stopped"
	toolStuck     = "audio-stuck"
	toolSilent    = "tool-silent"
	eventsDropped = "events-dropped"
)

// reports are changes on their way to the loop. They keep their order, which a
// goroutine for each would not, and never make the reporter wait.
type reports struct {
	mutex   sync.Mutex
	pending []health.Change
}

// Report raises or clears a condition. It may be called from any goroutine.
func (c *Conference) Report(change health.Change) {
	r := &c.reports
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.pending = append(r.pending, change); len(r.pending) == 1 {
		go c.post(c.takeReports)
	}
}

func (c *Conference) takeReports() {
	r := &c.reports
	r.mutex.Lock()
	changes := r.pending
	r.pending = nil
	r.mutex.Unlock()
	for _, change := range changes {
		c.main.machine.Report(change)
	}
	c.followLink()
	c.touch()
}

// Conditions returns what is wrong now, at less cost than a snapshot.
func (c *Conference) Conditions() []health.Condition { return ask(c, nil, c.main.machine.Conditions) }

// Warn shows the user a sentence about something that does not last. It may be
// called from any goroutine.
func (c *Conference) Warn(text string) {
	go c.post(func() { c.publish(member.Warning{Text: text}) })
}
