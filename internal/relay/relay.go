// Package relay carries sessions between a multicast network and a NATS broker.
//
// It is the sockets, the connection and the clock around package bridge, which
// makes every decision. One lock guards all of a relay's bridges, since they
// share a budget, and nothing waits for the broker while holding it.
package relay

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/session"
)

// Options say how to relay.
type Options struct {
	Broker    Broker
	Interface string        // empty for the likeliest
	MaxRate   int           // kbit/s in each direction; 0 is no limit
	Always    bridge.Topics // media to fetch even with no known listener

	// Warn gets a sentence about a fault or its end, and Log, if set, one about
	// ordinary work. They are called from any goroutine and must not wait long.
	Warn, Log func(string)
}

// A Relay is one connection to a broker, and the sessions that it carries.
type Relay struct {
	options Options
	began   time.Time
	link    *link

	mutex     sync.Mutex
	budget    *bridge.Budget
	carriers  []*carrier // oldest first
	connected bool
	refused   int // sessions, at the last Carry
}

// Start connects to the broker. Once connected, a relay never gives up.
func Start(options Options) (*Relay, error) {
	if options.Log == nil {
		options.Log = func(string) {}
	}
	r := &Relay{options: options, began: time.Now(), budget: bridge.NewBudget(options.MaxRate), connected: true}
	var err error
	if r.link, err = dial(options, r.setConnected); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Relay) now() time.Duration { return time.Since(r.began) }

func (r *Relay) setConnected(connected bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.connected = connected
	for _, c := range r.carriers {
		c.bridge.SetConnected(r.now(), connected)
	}
}

// Carry makes the relay carry those of the sessions that fit and no others.
// For each it returns nil, or why not. Calls must not overlap.
func (r *Relay) Carry(sessions ...*session.Session) []error {
	faults := make([]error, len(sessions))
	var asking []int
	for i, s := range sessions {
		switch {
		case s.Plain():
			faults[i] = errors.New("it is a plain stream, with no control group; only conferences from ct new can be relayed")
		case slices.ContainsFunc(sessions[:i], func(earlier *session.Session) bool { return earlier.ID == s.ID }):
			faults[i] = errors.New("the same session is given twice; keep one of the files")
		default:
			asking = append(asking, i)
		}
	}
	seniority := func(i int) int {
		if at := slices.IndexFunc(r.carriers, func(c *carrier) bool { return c.route == routeOf(sessions[i]) }); at >= 0 {
			return at
		}
		return len(r.carriers)
	}
	slices.SortStableFunc(asking, func(a, b int) int { return cmp.Compare(seniority(a), seniority(b)) })
	var specs []bridge.Spec
	for _, i := range asking {
		specs = append(specs, routeOf(sessions[i]).spec)
	}

	admitted := map[route]int{}
	for n, refusal := range bridge.Admit(r.options.MaxRate, specs) {
		switch i := asking[n]; {
		case refusal == nil:
			admitted[routeOf(sessions[i])] = i
		case seniority(i) < len(r.carriers):
			faults[i] = fmt.Errorf("pre-empted: %w", refusal)
		default:
			faults[i] = fmt.Errorf("refused: %w", refusal)
		}
	}
	for _, c := range slices.Clone(r.carriers) {
		if _, stays := admitted[c.route]; !stays {
			c.close()
		}
		delete(admitted, c.route)
	}
	for _, i := range asking {
		if _, isNew := admitted[routeOf(sessions[i])]; isNew {
			faults[i] = r.open(sessions[i])
		}
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.refused = len(sessions) - len(r.carriers)
	return faults
}

// Close hands each session over to any other relay, and sends what is queued.
func (r *Relay) Close() {
	r.Carry()
	r.link.close()
}
