package directory

import (
	"fmt"
	"net/netip"
	"sync"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
)

// sendFaults passes on to report that a socket's packets are refused. what
// names them, and loss says what follows for the user.
func sendFaults(report func(health.Change), what, loss string) func(health.Change) {
	return func(change health.Change) {
		if mcast.OfLink(change.Name) { // the conference reports those
			return
		}
		if !change.Cleared {
			change.Cause += " " + loss
		}
		report(change.About(what))
	}
}

// deaf is the condition of a group that cannot be listened to.
func deaf(family netip.Addr, err error) health.Change {
	subject := "IPv4"
	if family.Is6() {
		subject = "IPv6"
	}
	return health.Raised("cannot-browse", fmt.Sprintf("Sessions and invitations over %s may be missed (%v).", subject, err),
		"Mend that and start ct again, or join by a file.").About(subject)
}

// A sharedBoard has its own lock, since a socket reports from within a step too.
type sharedBoard struct {
	mutex sync.Mutex
	board health.Board
}

func (b *sharedBoard) apply(change health.Change) (news bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.board.Apply(change)
}

func (b *sharedBoard) conditions() []health.Condition {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.board.Conditions()
}
