package agreement

import (
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement/internal/wire"
)

const delay = 20 * ms

// testRules is a small policy in Go. Its source is the name of an extra
// variable, or "broken".
type testRules struct {
	chair    ID
	extra    string
	rightful Value
}

func (r testRules) Vars() Vars {
	return Vars{"chair": String(string(r.chair)), VarRightfulChair: r.rightful, "speaker": String(""), r.extra: Number(0)}
}

func (r testRules) Terms(v View, p Poll) (Terms, error) {
	chair := func() ID { return ID(v.Var("chair").Text()) }
	t := Terms{Timeout: 10 * time.Second}
	switch p.Label {
	case "set", "add":
	case "request":
		t.Rule, t.Voters = Named, []ID{chair()}
	case "knock":
		t.Rule, t.Voters, t.Guests = Named, []ID{chair()}, true
	case "revoke":
		if p.Initiator != chair() {
			t.Refusal = "only the chair may"
		}
	case "succeed":
		if v.Present(chair()) {
			t.Refusal = "the chair is here"
		}
	case "panel":
		t.Rule = Named
		for _, id := range p.Args["voters"].List() {
			t.Voters = append(t.Voters, ID(id.Text()))
		}
	case "majority":
		t.Rule = Majority
	case "unanimous":
		t.Rule = Unanimous
	case "motion":
		t.Rule, t.Everyone, t.Ballot = Custom, true, true
	default:
		return t, errors.New("no such poll")
	}
	return t, nil
}

func (testRules) Carries(_ View, p Poll) (bool, error) { return p.Tally.Yes > p.Tally.No, nil }

func (r testRules) Changes(v View, p Poll) (Vars, error) {
	initiator := String(string(p.Initiator))
	switch p.Label {
	case "request":
		return Vars{"speaker": initiator}, nil
	case "revoke":
		return Vars{"speaker": String("")}, nil
	case "succeed":
		return Vars{"chair": initiator}, nil
	case "add":
		return Vars{r.extra: Number(v.Var(r.extra).Number() + 1)}, nil
	case "knock":
		return Vars{VarAdmitted: List(append(v.Var(VarAdmitted).List(), initiator)...)}, nil
	}
	return p.Args, nil
}

// A testMember is an engine on a network, with all that it has reported.
type testMember struct {
	*Engine
	net    *network
	side   int // members hear only their own side
	events []Event
	answer Vote // given at once to every query, unless NoReply
}

// A network joins engines in virtual time.
type network struct {
	t        testing.TB
	now      time.Duration
	random   *rand.Rand
	loss     float64
	version  int
	session  Vars
	rightful Value // the rightful chair, if the policy is to have one
	signer   Signer
	members  []*testMember
	flying   []flight // in order of arrival
	sent     [][]byte
	keys     int
}

type flight struct {
	at   time.Duration
	from *testMember
	data []byte
}

func testKey(n int) ed25519.PrivateKey {
	seed := sha256.Sum256(fmt.Append(nil, n))
	return ed25519.NewKeyFromSeed(seed[:])
}

func testID(n int) ID { return IDOf(testKey(n).Public().(ed25519.PublicKey)) }

// newNetwork returns a conference of size members that has settled. The first
// is the chair.
func newNetwork(t testing.TB, size int) *network {
	n := &network{t: t, version: 2, random: rand.New(rand.NewPCG(1, 2))}
	n.gather(size)
	return n
}

func (n *network) gather(size int) {
	for range size {
		n.join()
	}
	n.run(foundingTime + 2*time.Second)
	n.sent = nil
}

func (n *network) config(key int) Config {
	source := []byte("count")
	return Config{
		Version: n.version, Session: []byte("test"), Key: testKey(key), Epoch: uint32(1 + n.now/ms), Name: fmt.Sprint("m", key),
		Seed: sha256.Sum256(fmt.Append(nil, n.random.Uint64())), Vars: n.session,
		Policy: HashOf(source), Source: source, Overhead: 28, Signer: n.signer,
		Load: func(source []byte) (Rules, error) {
			if string(source) == "broken" {
				return nil, errors.New("line 1: broken")
			}
			return testRules{testID(0), strings.TrimSpace(string(source)), n.rightful}, nil
		},
	}
}

func (n *network) join() *testMember {
	n.keys++
	return n.start(n.config(n.keys - 1))
}

func (n *network) start(config Config) *testMember {
	e, err := New(n.now, config)
	if err != nil {
		n.t.Fatal(err)
	}
	m := &testMember{Engine: e, net: n}
	n.members = append(n.members, m)
	return m
}

func (n *network) kill(m *testMember) {
	m.drain()
	n.members = slices.DeleteFunc(n.members, func(other *testMember) bool { return other == m })
}

func (m *testMember) drain() {
	for {
		datagrams, events := m.Drain()
		if len(datagrams)+len(events) == 0 {
			return
		}
		for _, data := range datagrams {
			m.multicast(data)
		}
		m.events = append(m.events, events...)
		for _, event := range events {
			if q, ok := event.(Query); ok && m.answer != NoReply {
				m.vote(q.Poll.ID, m.answer)
			}
		}
	}
}

func (m *testMember) multicast(data []byte) {
	if len(data) > wire.MaxDatagram {
		m.net.t.Fatalf("sent %d bytes: %s", len(data), Describe(data))
	}
	m.net.sent = append(m.net.sent, data)
	m.net.flying = append(m.net.flying, flight{m.net.now + delay, m, data})
}

func (n *network) run(d time.Duration) {
	for end := n.now + d; ; {
		next := end + 1
		for _, m := range n.members {
			m.drain()
			next = min(next, m.Deadline())
		}
		if len(n.flying) > 0 {
			next = min(next, n.flying[0].at)
		}
		if next > end {
			n.now = end
			return
		}
		n.now = max(n.now, next)
		for ; len(n.flying) > 0 && n.flying[0].at <= n.now; n.flying = n.flying[1:] {
			for _, m := range n.members {
				if f := n.flying[0]; m != f.from && m.side == f.from.side && n.random.Float64() >= n.loss {
					m.Receive(n.now, f.data, netip.IPv6Loopback())
				}
			}
		}
		for _, m := range n.members {
			if m.Deadline() <= n.now {
				m.Tick(n.now)
			}
		}
	}
}

func (m *testMember) start(label string, args Vars) Hash { return m.Start(m.net.now, label, args) }

func (m *testMember) vote(poll Hash, v Vote) {
	m.net.t.Helper()
	if err := m.Vote(m.net.now, poll, v); err != nil {
		m.net.t.Fatalf("%s votes: %v", m.me.Name, err)
	}
}

func eventsOf[E Event](m *testMember) []E {
	var found []E
	for _, event := range m.events {
		if e, ok := event.(E); ok {
			found = append(found, e)
		}
	}
	return found
}

// wantResults checks every result that m has had for the poll, in order.
func (m *testMember) wantResults(poll Hash, want ...Reason) {
	m.net.t.Helper()
	m.drain()
	var got []Reason
	for _, r := range eventsOf[Result](m) {
		if r.Poll.ID == poll {
			got = append(got, r.Reason)
		}
	}
	if !slices.Equal(got, want) {
		m.net.t.Fatalf("%s has results %q, want %q", m.me.Name, got, want)
	}
}

// wantAll checks that every member holds one record, with this value in it.
func (n *network) wantAll(name string, want Value) {
	n.t.Helper()
	for _, m := range n.members {
		if got := m.View().Var(name); got != want || m.record.hash != n.members[0].record.hash {
			n.t.Fatalf("%s holds #%d with %s = %s, want one record with %s", m.me.Name, m.record.counter, name, got, want)
		}
	}
}

func (m *testMember) value() Value { return String(string(m.ID())) }
