package member

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
	"github.com/ctconf/ct/policies"
	"github.com/ctconf/ct/policy"
)

const delay = 20 * time.Millisecond

// A lan runs members in simulated time.
type lan struct {
	t       testing.TB
	now     time.Duration
	session *session.Session
	nodes   []*node
	flights []flight
	wire    [][]byte // every datagram sent
	loss    float64
	chance  *rand.Rand
}

type flight struct {
	at   time.Duration
	data []byte
	from *node
}

// A node is a member with what it has shown and told its tools.
type node struct {
	*Member
	lan       *lan
	deaf      bool
	dead      bool
	unplugged bool
	micOffs   int
	kept      Kept
	events    []Event
	said      []string
	// hearsAll and flipped are a tool's reading of the mutes.
	hearsAll bool
	flipped  map[ID]bool
}

func keyOf(name string) ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(name))
	return ed25519.NewKeyFromSeed(seed[:])
}

func idOf(name string) ID { return agreement.IDOf(keyOf(name).Public().(ed25519.PublicKey)) }

// newLAN makes a session that alice created, under a shipped policy or a script.
func newLAN(t testing.TB, source string, access session.Access) *lan {
	t.Helper()
	name, bundle, err := library.Pack(source, nil)
	if strings.Contains(source, "ct.") {
		modules, _ := fs.Sub(policies.Files, "modules")
		bundle, err = policy.Pack("test.lua", source, modules, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	s := session.New("Test", string(idOf("alice")), netip.MustParseAddrPort("239.1.2.0:5004"))
	s.ID, s.Policy, s.Access = session.ID{1}, session.NewPolicy(name, bundle), access
	if s.Private() {
		s.Secret = make([]byte, keySize)
	}
	return &lan{t: t, session: s, chance: rand.New(rand.NewPCG(1, 2))}
}

// add starts a member whose key is made from its name, less any suffix after "/".
func (l *lan) add(name string, edits ...func(*Config)) *node {
	l.t.Helper()
	n := len(l.nodes) + 1
	shown, _, _ := strings.Cut(name, "/")
	config := Config{
		Session: l.session, Key: keyOf(name), Name: shown, Epoch: uint32(n), Pack: library.PackLine,
		Seed: sha256.Sum256(fmt.Append(nil, l.chance.Uint64())), Address: netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)}),
	}
	for _, edit := range edits {
		edit(&config)
	}
	m, err := New(l.now, config)
	if err != nil {
		l.t.Fatal(err)
	}
	added := &node{Member: m, lan: l, flipped: map[ID]bool{}}
	l.nodes = append(l.nodes, added)
	added.collect()
	return added
}

func (l *lan) trio() (alice, bob, carol *node) {
	alice, bob, carol = l.add("alice"), l.add("bob"), l.add("carol")
	l.run(5 * time.Second)
	return alice, bob, carol
}

func (n *node) collect() {
	out := n.Drain()
	if out.Keep != nil {
		n.kept = *out.Keep
	}
	if out.MicOff {
		n.micOffs++
	}
	if n.unplugged {
		out.Datagrams = nil
	}
	for _, data := range out.Datagrams {
		n.lan.flights = append(n.lan.flights, flight{n.lan.now + delay, data, n})
		n.lan.wire = append(n.lan.wire, data)
	}
	n.events = append(n.events, out.Events...)
	for _, message := range out.Bus {
		n.said = append(n.said, message.String())
		if unmute := message.Verb == "unmute"; unmute || message.Verb == "mute" {
			if message.Args[0] == "all" {
				n.hearsAll, n.flipped = unmute, map[ID]bool{}
			} else {
				n.flipped[ID(message.Args[0])] = unmute != n.hearsAll
			}
		}
	}
}

func (l *lan) run(d time.Duration) {
	l.t.Helper()
	end, stuck := l.now+d, 0
	for {
		next := Never
		if len(l.flights) > 0 {
			next = l.flights[0].at
		}
		live := slices.DeleteFunc(slices.Clone(l.nodes), func(n *node) bool { return n.dead })
		for _, n := range live {
			next = min(next, n.Deadline())
		}
		if next > end {
			l.now = end
			return
		}
		if stuck++; next > l.now {
			l.now, stuck = next, 0
		} else if stuck > 1000 {
			l.t.Fatal("a deadline never moves")
		}
		for len(l.flights) > 0 && l.flights[0].at <= l.now {
			f := l.flights[0]
			l.flights = l.flights[1:]
			for _, n := range live {
				if n != f.from && !n.deaf && !n.unplugged && l.chance.Float64() >= l.loss {
					n.Receive(l.now, f.data, f.from.config.Address)
					n.collect()
				}
			}
		}
		for _, n := range live {
			if n.Deadline() <= l.now {
				n.Tick(l.now)
				n.collect()
			}
		}
	}
}

func (n *node) try(c Command) error {
	defer n.collect()
	return n.Do(n.lan.now, c)
}

// do carries out a command, and lets its effects spread.
func (n *node) do(c Command) {
	n.lan.t.Helper()
	if err := n.try(c); err != nil {
		n.lan.t.Fatalf("%s: %+v: %v", n.config.Name, c, err)
	}
	n.lan.run(time.Second + time.Duration(n.lan.loss*float64(10*time.Second)))
}

func (n *node) refuses(c Command, why string) {
	n.lan.t.Helper()
	if err := n.try(c); err == nil || !strings.Contains(err.Error(), why) {
		n.lan.t.Errorf("%+v gives %v, want an error with %q", c, err, why)
	}
}

// ask starts a poll, with arguments as name, text, name, text...
func (n *node) ask(label string, args ...string) {
	n.lan.t.Helper()
	vars := Vars{}
	for arg := range slices.Chunk(args, 2) {
		vars[arg[0]] = agreement.String(arg[1])
	}
	n.do(Poll{label, vars})
}

func (n *node) answer(vote string) {
	n.lan.t.Helper()
	n.do(Vote{last[Query](n).Poll, vote})
}

func (n *node) grant(to *node) {
	n.lan.t.Helper()
	to.ask(labelRequest)
	n.answer("yes")
}

// tool says something on the member's bus, and returns the answer.
func (n *node) tool(line string) []string {
	words, before := strings.Fields(line), len(n.said)
	n.ReceiveBus(n.lan.now, confbus.Message{Verb: words[0], Args: words[1:]})
	n.collect()
	return n.said[before:]
}

func (n *node) snapshot() Snapshot { return n.Snapshot(n.lan.now) }

// hears checks which members, itself included, a node has unmuted.
func (n *node) hears(want ...*node) {
	n.lan.t.Helper()
	for _, other := range n.lan.nodes {
		if got := n.hearsAll != n.flipped[other.id]; !other.dead && got != slices.Contains(want, other) {
			n.lan.t.Errorf("%s unmuted at %s: %v", other.config.Name, n.config.Name, got)
		}
	}
}

func all[E Event](n *node) (events []E) {
	for _, event := range n.events {
		if e, ok := event.(E); ok {
			events = append(events, e)
		}
	}
	return events
}

func last[E Event](n *node) (e E) {
	n.lan.t.Helper()
	events := all[E](n)
	if len(events) == 0 {
		n.lan.t.Fatalf("%s has no %s among %v", n.config.Name, e.Kind(), n.events)
	}
	return events[len(events)-1]
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

func sameLines(t testing.TB, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("the bus has\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
