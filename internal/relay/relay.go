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

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/session"
)

// Options say how to relay.
type Options struct {
	Broker    Broker
	Interface string        // empty for the likeliest
	MaxRate   int           // kbit/s in each direction; 0 is no limit
	Always    bridge.Topics // media to fetch even with no known listener

	// Health is told of faults and their end, and may be told the same again.
	// Log, if set, gets a sentence about ordinary work. They are called from any
	// goroutine and must not wait long.
	Health func(health.Change)
	Log    func(string)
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
	go r.watchDrops()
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

// An applicant is a session that the relay could carry.
type applicant struct {
	route     route
	index     int // among the sessions given to Carry
	seniority int // its carrier's place, or after all of them if it has none
}

// Carry makes the relay carry those of the sessions that fit and no others.
// For each it returns nil, or why not. Calls must not overlap.
func (r *Relay) Carry(sessions ...*session.Session) []error {
	applicants, faults := r.vet(sessions)
	specs := make([]bridge.Spec, len(applicants))
	for i, a := range applicants {
		specs[i] = a.route.spec
	}
	unwanted := slices.Clone(r.carriers)
	var newcomers []applicant
	for i, refusal := range bridge.Admit(r.options.MaxRate, specs) {
		a := applicants[i]
		switch carried := a.seniority < len(r.carriers); {
		case refusal == nil && carried:
			unwanted[a.seniority] = nil
		case refusal == nil:
			newcomers = append(newcomers, a)
		case carried:
			faults[a.index] = fmt.Errorf("pre-empted: %w", refusal)
		default:
			faults[a.index] = fmt.Errorf("refused: %w", refusal)
		}
	}
	for _, c := range unwanted {
		if c != nil {
			c.close()
		}
	}
	for _, a := range newcomers {
		faults[a.index] = r.open(a.route)
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.refused = len(sessions) - len(r.carriers)
	return faults
}

// vet returns the sessions that any relay could carry, those that this one has
// carried longest first, and what is wrong with each of the others.
func (r *Relay) vet(sessions []*session.Session) (applicants []applicant, faults []error) {
	faults = make([]error, len(sessions))
	given := map[session.ID]bool{}
	for i, s := range sessions {
		switch {
		case s.Plain():
			faults[i] = errors.New("it is a plain stream, with no control group; only conferences from ct new can be relayed")
		case given[s.ID]:
			faults[i] = errors.New("the same session is given twice; keep one of the files")
		default:
			given[s.ID] = true
			a := applicant{route: routeOf(s), index: i}
			a.seniority = slices.IndexFunc(r.carriers, func(c *carrier) bool { return c.route == a.route })
			if a.seniority < 0 {
				a.seniority = len(r.carriers)
			}
			applicants = append(applicants, a)
		}
	}
	slices.SortStableFunc(applicants, func(a, b applicant) int { return cmp.Compare(a.seniority, b.seniority) })
	return applicants, faults
}

// Close hands each session over to any other relay, and sends what is queued.
func (r *Relay) Close() {
	r.Carry()
	r.link.close()
}
