// Package sim runs real conference members, with their engines and Lua
// policies, on a simulated network in virtual time. All chance comes from one
// seed, and the guarantees in docs/internals/protocol.md are checked after every step.
package sim

import (
	"cmp"
	"container/heap"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

const ms = time.Millisecond

// Config describes a simulated conference.
type Config struct {
	Seed uint64
	// Policy is a bundle, as policy.Pack makes it.
	Policy []byte
	// Creator is the name of the member who made the session.
	Creator string
	Access  session.Access
	// Version is the session's, or zero for the current one.
	Version int
	Link    Link
	// Pack finds the policies that members propose. It may be nil.
	Pack func(policy string) ([]byte, error)
	// Transcript, if not nil, is given a line for everything that happens.
	Transcript io.Writer
	// MockSignatures signs with a hash, which is ten times as fast as Ed25519
	// and as good against members who do not know that.
	MockSignatures bool
	// Alphabetical gives each member an ID that begins as its name does, so that
	// a ring goes in the order of the names' first letters.
	Alphabetical bool
}

// A Sim is one simulated conference.
type Sim struct {
	// Link may be changed at any time.
	Link Link
	// Traffic counts what has been sent since it was last set to zero.
	Traffic Traffic
	// Warnings are those that members gave their users during [Chaos].
	Warnings []string
	// Covered counts the polls that have passed, and the faults that have struck.
	Covered Coverage

	config  Config
	session *session.Session
	random  *rand.Rand
	now     time.Duration
	agenda  agenda
	nodes   []*Node
	byID    map[agreement.ID]*Node
	signer  *signer
	checker *checker
	err     error

	sitting      int         // how many have been adjourned
	tape, taping []recording // the last one, and this one
}

// New returns a conference that nobody has joined yet.
func New(config Config) *Sim {
	s := &Sim{
		Link:    config.Link,
		config:  config,
		Covered: Coverage{},
		random:  rand.New(rand.NewPCG(config.Seed, 0)),
		byID:    map[agreement.ID]*Node{},
	}
	s.checker = newChecker(s)
	s.signer = &signer{mock: config.MockSignatures}
	creator := agreement.IDOf(s.key(config.Creator).Public().(ed25519.PublicKey))
	s.session = session.New("Simulation", string(creator), netip.MustParseAddrPort("239.255.0.1:17004"))
	s.session.ID = session.ID(s.bytes(len(s.session.ID)))
	s.session.Version = cmp.Or(config.Version, session.Version)
	s.session.Policy = session.NewPolicy("simulated", config.Policy)
	if s.session.Access = config.Access; config.Access != session.Open {
		s.session.Secret = s.bytes(32)
	}
	return s
}

// key depends on the seed, so that the order of member IDs does too. The
// creator's does not, which lets all simulations share their loaded policies.
func (s *Sim) key(name string) ed25519.PrivateKey {
	seed := sha256.Sum256(fmt.Append(nil, s.config.Seed, name))
	if name == s.config.Creator {
		seed = sha256.Sum256([]byte(name))
	}
	key := ed25519.NewKeyFromSeed(seed[:])
	if !s.config.Alphabetical || name == "" {
		return key
	}
	if initial := name[0] | ' '; 'a' <= initial && initial <= 'z' {
		for agreement.IDOf(key.Public().(ed25519.PublicKey))[0] != initial {
			seed = sha256.Sum256(seed[:])
			key = ed25519.NewKeyFromSeed(seed[:])
		}
	}
	return key
}

func (s *Sim) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(s.random.Uint32())
	}
	return b
}

// Now returns the time since the simulation began.
func (s *Sim) Now() time.Duration { return s.now }

// Err returns the first broken guarantee. Time stops there.
func (s *Sim) Err() error { return s.err }

func (s *Sim) failf(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("at %.3f s: %w", s.now.Seconds(), fmt.Errorf(format, args...))
		s.logf("FAILED: "+format, args...)
	}
}

// After has f called d from now.
func (s *Sim) After(d time.Duration, f func()) {
	s.agenda.entered++
	heap.Push(&s.agenda, entry{s.now + d, s.agenda.entered, f})
}

// Run lets d pass.
func (s *Sim) Run(d time.Duration) { s.Until(d, func() bool { return false }) }

// Until runs until done, or for limit at most. It returns the time that took,
// and whether done became true.
func (s *Sim) Until(limit time.Duration, done func() bool) (time.Duration, bool) {
	start := s.now
	for s.err == nil {
		if len(s.agenda.entries) == 0 || s.agenda.entries[0].at > s.now {
			if done() {
				return s.now - start, true
			}
			if len(s.agenda.entries) == 0 || s.agenda.entries[0].at > start+limit {
				s.now = start + limit
				break
			}
		}
		next := heap.Pop(&s.agenda).(entry)
		s.now = next.at
		next.do()
	}
	return s.now - start, false
}

// Running returns the members that are in the conference, cheaters aside.
func (s *Sim) Running() []*Node {
	var nodes []*Node
	for _, n := range s.nodes {
		if n.Running() && n.cheater == nil {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// Agreed reports whether every running member holds one record.
func (s *Sim) Agreed() bool {
	var held agreement.Hash
	for _, n := range s.nodes {
		if !n.Running() || n.cheater != nil {
			continue
		}
		if n.record == (agreement.Hash{}) || held != (agreement.Hash{}) && n.record != held {
			return false
		}
		held = n.record
	}
	return true
}

// between returns a uniformly random duration.
func (s *Sim) between(least, most time.Duration) time.Duration {
	return least + time.Duration(s.random.Int64N(int64(most-least)+1))
}

func (s *Sim) chance(p float64) bool { return p > 0 && s.random.Float64() < p }

func pick[T any](s *Sim, items []T) T { return items[s.random.IntN(len(items))] }

// An agenda is a heap of things to do. Those due together are done in the
// order in which they were entered.
type agenda struct {
	entries []entry
	entered uint64
}

type entry struct {
	at    time.Duration
	order uint64
	do    func()
}

func (a *agenda) Len() int      { return len(a.entries) }
func (a *agenda) Swap(i, j int) { a.entries[i], a.entries[j] = a.entries[j], a.entries[i] }
func (a *agenda) Push(e any)    { a.entries = append(a.entries, e.(entry)) }

func (a *agenda) Less(i, j int) bool {
	x, y := &a.entries[i], &a.entries[j]
	return x.at < y.at || x.at == y.at && x.order < y.order
}

func (a *agenda) Pop() any {
	last := a.entries[len(a.entries)-1]
	a.entries = a.entries[:len(a.entries)-1]
	return last
}
