package mcast

import (
	"cmp"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

// The conditions that a Conn raises.
const (
	noNetwork    = "no-network"
	linkDown     = "link-down"
	otherNetwork = "other-network"
	cannotSend   = "cannot-send"
)

// OfLink reports whether a condition's name is one that every Conn on a link
// raises alike.
func OfLink(name string) bool { return name == noNetwork || name == linkDown || name == otherNetwork }

// calm is how long sending must work to count as mended, so that a network that
// refuses every other packet is one fault.
const calm = 2 * time.Second

// A trouble is the one thing that is wrong with a Conn, if any.
type trouble struct {
	report   func(health.Change) // may be nil
	refusing atomic.Bool         // spares each packet the lock

	mutex   sync.Mutex
	name    string // of the raised condition
	refusal time.Time
}

// become replaces the raised condition. The caller holds the mutex.
func (t *trouble) become(change health.Change) {
	previous := t.name
	if t.name = change.Name; change.Cleared {
		t.name = ""
	}
	t.refusing.Store(t.name == cannotSend)
	if t.report == nil {
		return
	}
	if previous != "" && previous != change.Name {
		t.report(health.Cleared(previous, ""))
	}
	t.report(change)
}

func (t *trouble) raise(name, cause, remedy string) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.become(health.Raised(name, cause, remedy))
}

func (t *trouble) offline() {
	t.raise(noNetwork, "No network is connected, so only this machine can be reached.", "Connect to one, and ct moves to it.")
}

func (t *trouble) down(link Link) {
	t.raise(linkDown, fmt.Sprintf("The network on %s is down.", link.Name), "Check the cable or the Wi-Fi; ct rejoins when it is back.")
}

// rejoined reports even if nothing was raised, so that every move is known at once.
func (t *trouble) rejoined(link Link) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.become(health.Cleared(cmp.Or(t.name, linkDown), fmt.Sprintf("Rejoined the network on %v.", link)))
}

func (t *trouble) astray(home, link Link) {
	t.raise(otherNetwork, fmt.Sprintf("%s is still down, so ct is trying another network, on %v. Nobody is heard there yet.", home.Name, link),
		fmt.Sprintf("Reconnect %s, and ct returns to it.", home.Name))
}

// found ends a spell astray.
func (t *trouble) found(link Link) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.name == otherNetwork {
		t.become(health.Cleared(otherNetwork, fmt.Sprintf("Others are heard on %v.", link)))
	}
}

func (t *trouble) end() {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.name != "" {
		t.become(health.Cleared(t.name, ""))
	}
}

// refused notes a failure to send, unless a fault of the link explains it.
func (t *trouble) refused(link Link, err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.refusal = time.Now(); t.name == "" {
		t.become(health.Raised(cannotSend, fmt.Sprintf("Cannot send on %s (%v).", link.Name, err), "Check the connection and the firewall; ct keeps trying."))
	}
}

func (t *trouble) sent(link Link) {
	if !t.refusing.Load() {
		return
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.name == cannotSend && time.Since(t.refusal) > calm {
		t.become(health.Cleared(cannotSend, fmt.Sprintf("Sending on %s works again.", link.Name)))
	}
}
