package mcast

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

// The conditions that a Conn raises.
const (
	noNetwork  = "no-network"
	linkDown   = "link-down"
	cannotSend = "cannot-send"
)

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
	if change.Name != "" {
		t.report(change)
	}
}

func (t *trouble) raise(name, cause, remedy string) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.become(health.Raised(name, cause, remedy))
}

func (t *trouble) clear(news string) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.become(health.Cleared(t.name, news))
}

func (t *trouble) offline() {
	t.raise(noNetwork, "No network is connected, so only this machine can be reached.", "Connect to one, and ct moves to it.")
}

func (t *trouble) down(link Link) {
	t.raise(linkDown, fmt.Sprintf("The network on %s is down.", link.Name), "Check the cable or the Wi-Fi; ct rejoins when it is back.")
}

func (t *trouble) rejoined(link Link) { t.clear(fmt.Sprintf("Rejoined the network on %v.", link)) }

func (t *trouble) end() { t.clear("") }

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
