package rtpmedia

import (
	"strings"
	"sync"

	"github.com/ctconf/ct/internal/host/health"
)

// These bound the parts of a bus message, in bytes, and leave room for quoting.
const (
	maxText    = 400 // all parts together
	maxSubject = 60
	maxRemedy  = 170
)

// faults is what is wrong with a tool now. It has a lock of its own, because
// devices and sockets report from their own goroutines.
type faults struct {
	mutex sync.Mutex
	board health.Board
}

// Report raises or clears a condition, for the member and for the tool's own
// user. A repeat says nothing and allocates nothing. It needs no lock.
func (l *link) Report(change health.Change) {
	l.faults.mutex.Lock()
	defer l.faults.mutex.Unlock()
	if l.faults.board.Has(change.Condition) && !change.Cleared {
		return
	}
	if news := l.faults.board.Apply(change); !news && !l.faults.board.Has(change.Condition) {
		return
	}
	if l.warn != nil && change.Cause != "" {
		l.warn(change.String())
	}
	l.sayChange(change)
}

// repeatFaults is for a member that may have missed them. With cleared, it
// takes them back, so that none outlives the tool.
func (l *link) repeatFaults(cleared bool) {
	l.faults.mutex.Lock()
	defer l.faults.mutex.Unlock()
	for _, c := range l.faults.board.Conditions() {
		if cleared {
			l.sayChange(health.Cleared(c.Name, "").About(c.Subject))
		} else {
			l.sayChange(health.Change{Condition: c})
		}
	}
}

func (l *link) sayChange(c health.Change) {
	subject, remedy := clip(c.Subject, maxSubject), clip(c.Remedy, maxRemedy)
	cause := clip(c.Cause, maxText-len(subject)-len(remedy))
	if c.Cleared {
		l.Say("mended", c.Name, subject, cause)
	} else {
		l.Say("fault", c.Name, subject, cause, remedy)
	}
}

// notice tells the user something that does not last. It needs no lock.
func (l *link) notice(sentence string) {
	if l.warn != nil {
		l.warn(sentence)
	}
	l.Say("notice", clip(sentence, maxText))
}

// clip keeps both ends of a long text, since either may be what tells it apart.
func clip(text string, size int) string {
	const gap = "..."
	if len(text) > size {
		half := (size - len(gap)) / 2
		text = text[:half] + gap + text[len(text)-half:]
	}
	return strings.ToValidUTF8(text, "")
}
