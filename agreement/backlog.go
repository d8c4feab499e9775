package agreement

import "time"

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
	behindSince  instant // zero while no datagram waits
	overloadedAt instant
	held         bool // the last tick left something out
}

// SetBehind says whether datagrams are waiting to be given to [Engine.Receive].
// While they are, the engine takes nobody for silent and asks for nothing.
func (e *Engine) SetBehind(now time.Duration, behind bool) {
	e.advance(now)
	if e.behind() && e.since(e.behindSince) >= overloadTime {
		e.overloadedAt = e.now
	}
	switch {
	case behind && !e.behind():
		e.behindSince = e.now
	case !behind:
		if e.behindSince = 0; e.held {
			e.after(0)
		}
	}
}

func (b *backlog) behind() bool { return b.behindSince != 0 }

// lagging reports whether this member's record may be old for that reason alone.
func (e *Engine) lagging() bool { return e.since(e.overloadedAt) < overloadRest }
