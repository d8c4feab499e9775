package agreement

import "time"

// behindPatience is how long a member that never catches up with its socket
// holds back, between one look at its timers and the next.
const behindPatience = 5 * time.Second

// backlog keeps an overloaded member from adding to everyone's load. What it
// would probe, fetch or count for may be among the datagrams that it has not
// read, and so may another member's request that does for its own. A group of
// such members would all ask at once, and never recover.
type backlog struct {
	behind    bool
	heldSince instant // zero unless a tick has been held back
}

// SetBehind says whether datagrams are waiting to be given to [Engine.Receive].
// While they are, the engine takes nobody for silent and asks for nothing.
func (e *Engine) SetBehind(behind bool) {
	if e.behind = behind; !behind && e.heldSince != 0 {
		e.after(0)
	}
}

// holdsBack reports whether this tick must leave out what depends on having
// heard everything.
func (e *Engine) holdsBack() bool {
	if e.behind && e.heldSince == 0 {
		e.heldSince = e.now
	}
	if !e.behind || e.due(e.heldSince.add(behindPatience)) {
		e.heldSince = 0
	}
	return e.heldSince != 0
}
