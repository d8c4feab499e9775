package agreement

import (
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
)

const (
	// overloadTime is longer than any burst takes to read, and shorter than
	// lagAllowance.
	overloadTime = time.Second
	// overloadRest is for fetching what a full socket has lost.
	overloadRest = 2 * time.Second
)

// backlog keeps an overloaded member from adding to everyone's load. What it
// would probe, fetch or count for may be among the datagrams that it has not
// read, and so may another member's request that does for its own. A group of
// such members would all ask at once, and never recover.
type backlog struct {
	behindSince  timing.Instant // zero while no datagram waits
	overloadedAt timing.Instant
	held         bool // the last tick left something out
}

// SetBehind says whether datagrams are waiting to be given to [Engine.Receive].
// While they are, the engine takes nobody for silent and asks for nothing.
func (e *Engine) SetBehind(now time.Duration, behind bool) {
	e.clock.Advance(now)
	if e.behind() && e.clock.Since(e.behindSince) >= overloadTime {
		e.overloadedAt = e.clock.Now()
	}
	switch {
	case behind && !e.behind():
		e.behindSince = e.clock.Now()
	case !behind:
		if e.behindSince = 0; e.held {
			e.clock.After(0)
		}
	}
}

func (b *backlog) behind() bool { return b.behindSince != 0 }

// lagging reports whether this member's record may be old for that reason alone.
func (e *Engine) lagging() bool { return e.clock.Since(e.overloadedAt) < overloadRest }
