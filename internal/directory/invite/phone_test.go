package invite

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A lan connects phones in simulated time.
type lan struct {
	t      testing.TB
	now    time.Time
	random *rand.Rand
	loss   float64
	phones []*Phone
	told   map[*Phone][]string
	wire   [][]byte
}

func newLAN(t testing.TB, seed uint64, loss float64) *lan {
	return &lan{t: t, now: time.Unix(1_800_000_000, 0), random: rand.New(rand.NewPCG(seed, 0)), loss: loss, told: map[*Phone][]string{}}
}

func private(title string) *session.Session {
	s := session.New(title, strings.Repeat("a", 24), netip.MustParseAddrPort("239.255.1.0:17004"))
	s.Policy = session.NewPolicy("chaired", []byte("bundle"))
	s.SetTicket()
	return s
}

func (l *lan) add(name string, in *session.Session) *Phone {
	seed := bytes.Repeat([]byte{byte(len(l.phones))}, ed25519.SeedSize)
	p, err := New(l.now, ed25519.NewKeyFromSeed(seed), name, in)
	if err != nil {
		l.t.Fatal(err)
	}
	l.phones = append(l.phones, p)
	return p
}

func (l *lan) unplug(p *Phone) {
	l.phones = slices.DeleteFunc(l.phones, func(other *Phone) bool { return other == p })
}

func (l *lan) deliver(from *Phone, datagrams [][]byte) {
	for _, datagram := range datagrams {
		for _, to := range l.phones {
			if to != from && l.random.Float64() >= l.loss {
				to.Receive(l.now, datagram)
			}
		}
	}
}

func (l *lan) step() {
	l.now = l.now.Add(50 * time.Millisecond)
	for _, p := range l.phones {
		datagrams, events, _ := p.Tick(l.now)
		l.wire = append(l.wire, datagrams...)
		l.deliver(p, datagrams)
		for _, event := range events {
			switch e := event.(type) {
			case member.Invitation:
				l.told[p] = append(l.told[p], e.Name+" invites to "+e.Title)
			case member.Progress:
				l.told[p] = append(l.told[p], strings.TrimSpace(fmt.Sprintln(e.Name, e.Status, e.Reason)))
			}
		}
	}
}

func (l *lan) run(d time.Duration) {
	for end := l.now.Add(d); l.now.Before(end); {
		l.step()
	}
}

// expect waits for a phone's next event, which must start with want.
func (l *lan) expect(p *Phone, within time.Duration, want string) {
	l.t.Helper()
	for end := l.now.Add(within); len(l.told[p]) == 0 && l.now.Before(end); {
		l.step()
	}
	if len(l.told[p]) == 0 || !strings.HasPrefix(l.told[p][0], want) {
		l.t.Fatalf("%s was told %q, want %q", p.name, l.told[p], want)
	}
	l.told[p] = l.told[p][1:]
}

const soon = 4 * time.Second

// ring has from call to, and returns the invitation's id.
func (l *lan) ring(from, to *Phone, status string) string {
	l.t.Helper()
	if err := from.Invite(l.now, strings.ToUpper(to.name)); err != nil {
		l.t.Fatal(err)
	}
	l.expect(to, soon, from.name+" invites to "+from.title)
	l.expect(from, soon, to.name+" "+status)
	return to.Ringing()[len(to.Ringing())-1].ID
}

func TestCallsUnderLoss(t *testing.T) {
	for seed := range uint64(10) {
		l, board := newLAN(t, seed, 0.2), private("Board")
		alice, bob, carol := l.add("alice", board), l.add("bob", nil), l.add("carol", private("Other"))

		carol.Answer(l.now, member.Answer{Invitation: l.ring(alice, carol, busy), Reason: "later\x1b"})
		l.expect(alice, soon, "carol rejected later")

		alice.Revoke(l.now, l.ring(alice, bob, ringing))
		l.expect(alice, soon, "bob revoked")
		l.expect(bob, silence+soon, "alice revoked")

		bob.Answer(l.now, member.Answer{Invitation: l.ring(alice, bob, ringing), Accept: true})
		l.expect(alice, soon, "bob accepted")
		l.run(soon)
		if got := bob.Ticket(); got == nil || got.ID != board.ID || !bytes.Equal(got.Secret, board.Secret) || carol.Ticket() != nil {
			t.Fatalf("seed %d: bob's ticket is %+v", seed, got)
		}
		if len(alice.Calls())+len(bob.Ringing())+len(carol.Ringing())+len(l.told[alice])+len(l.told[bob]) > 0 {
			t.Errorf("seed %d: left over: %v", seed, l.told)
		}
		for _, secret := range []string{string(board.Secret), base64.StdEncoding.EncodeToString(board.Secret), "Board", "later"} {
			if bytes.Contains(bytes.Join(l.wire, nil), []byte(secret)) {
				t.Errorf("%q is on the wire", secret)
			}
		}
	}
}

func TestNoAnswer(t *testing.T) {
	l := newLAN(t, 1, 0.2)
	alice, bob := l.add("alice", private("Board")), l.add("bob", nil)
	alice.Invite(l.now, "nobody")
	l.expect(alice, silence+time.Second, "nobody no-answer nobody of that name")

	l.ring(alice, bob, ringing)
	l.run(ringTime - 2*soon)
	if len(bob.Ringing()) != 1 {
		t.Fatal("stopped ringing early")
	}
	l.expect(alice, 2*soon, "bob no-answer")
	l.expect(bob, soon, "alice no-answer")

	l.ring(alice, bob, ringing)
	l.loss = 1
	l.expect(alice, silence+time.Second, "bob no-answer cannot be reached")
	l.expect(bob, time.Second, "alice revoked the caller has gone")
}

func TestAcceptingTooLateGivesNoTicket(t *testing.T) {
	l := newLAN(t, 1, 0)
	alice, bob := l.add("alice", private("Board")), l.add("bob", nil)
	id := l.ring(alice, bob, ringing)
	alice.Revoke(l.now, id)
	bob.Answer(l.now, member.Answer{Invitation: id, Accept: true})
	l.expect(bob, soon, "alice revoked")
	l.run(soon)
	if bob.Ticket() != nil {
		t.Error("bob has the ticket")
	}
}

func TestNamesakes(t *testing.T) {
	l, board := newLAN(t, 1, 0), private("Board")
	alice, bob, impostor := l.add("alice", board), l.add("bob", nil), l.add("Bob", private("Other"))
	alice.Invite(l.now, "bob")
	l.expect(alice, soon, "bob no-answer several people have that name")
	for _, who := range []string{string(bob.me), "bob#" + string(bob.me[:4])} {
		alice.Invite(l.now, who)
		l.expect(alice, soon, "bob ringing")
		if alice.Invite(l.now, who) == nil || len(impostor.Ringing()) > 0 {
			t.Errorf("%s: rang twice, or at the wrong bob", who)
		}
		alice.Revoke(l.now, alice.Calls()[0].Invitation)
		l.expect(alice, soon, "bob revoked")
	}
	l.add("carol", board)
	alice.Invite(l.now, "carol")
	l.expect(alice, soon, "carol rejected is in this conference already")
}

func TestMembersAreSilentAndIdlersAreListed(t *testing.T) {
	l := newLAN(t, 1, 0)
	alice := l.add("alice", private("Board"))
	l.add("carol", private("Other"))
	l.run(time.Minute)
	if len(l.wire) > 0 || len(alice.HangUp(l.now)) > 0 {
		t.Errorf("members sent %q", l.wire)
	}
	bob, dave := l.add("bob", nil), l.add("dave", nil)
	listed := func(want int, when string) {
		t.Helper()
		if got := alice.Nearby(l.now); len(got) != want {
			t.Errorf("%s: nearby %v", when, got)
		}
	}
	l.run(time.Second)
	listed(2, "both idle")
	l.deliver(bob, bob.HangUp(l.now))
	l.unplug(bob)
	listed(1, "bob quit")
	l.unplug(dave)
	l.run(cardLifetime)
	listed(0, "dave crashed")
}

func TestHangingUpTellsTheOtherSide(t *testing.T) {
	l := newLAN(t, 1, 0)
	alice, bob, carol := l.add("alice", private("Board")), l.add("bob", nil), l.add("carol", nil)
	l.ring(alice, bob, ringing)
	l.ring(alice, carol, ringing)
	for _, c := range []struct {
		leaves, stays *Phone
		want          string
	}{{bob, alice, "bob rejected left without answering"}, {alice, carol, "alice revoked"}} {
		l.deliver(c.leaves, c.leaves.HangUp(l.now))
		l.unplug(c.leaves)
		l.expect(c.stays, time.Second, c.want)
	}
}

func TestReplayAndForgery(t *testing.T) {
	l := newLAN(t, 1, 0)
	alice, bob, mallory := l.add("alice", private("Board")), l.add("bob", nil), l.add("mallory", nil)
	id := l.ring(alice, bob, ringing)

	mallory.seal(alice.boxKey(), message{Call: id, Reply: &reply{Status: accepted}})
	mallory.seal(bob.boxKey(), message{Call: id, End: &end{Status: revoked}})
	for _, datagram := range slices.Clone(mallory.datagrams) { // the same under the others' keys
		for _, victim := range []*Phone{alice, bob} {
			forged := slices.Clone(datagram)
			copy(forged[len(magic):], victim.key.Public().(ed25519.PublicKey))
			l.deliver(mallory, [][]byte{forged})
		}
	}
	l.run(time.Second)
	if len(alice.Calls()) != 1 || len(bob.Ringing()) != 1 {
		t.Fatalf("a third party ended the call: %v", l.told)
	}

	bob.Answer(l.now, member.Answer{Invitation: id})
	recorded := l.wire
	for range 5 {
		l.run(memory / 3)
		l.deliver(mallory, recorded)
		if len(bob.Ringing()) > 0 {
			t.Fatal("a recorded call rang again")
		}
	}
}

func TestAFloodOfCallsDoesNotBuryTheUser(t *testing.T) {
	l := newLAN(t, 1, 0)
	bob, mallory := l.add("bob", nil), l.add("mallory", nil)
	for i := range 200 {
		mallory.seal(bob.boxKey(), message{Call: fmt.Sprint(i), Ring: &ring{Box: mallory.boxKey()}})
		l.step()
		if n := len(bob.Ringing()); n > maxRinging {
			t.Fatalf("%d ringing", n)
		}
	}
	if n := len(bob.incoming); n < maxRinging || n > maxRinging+2 {
		t.Errorf("%d calls got through in 10 s", n)
	}
}

// FuzzMessage has a stranger sign and seal what it likes.
func FuzzMessage(f *testing.F) {
	f.Add([]byte(`{"seek":"bob"}`))
	f.Add([]byte(`{"card":{"name":"x","clock":1}}`))
	f.Add([]byte(`{"call":"1","ring":{"name":"x\u001b","title":"y"}}`))
	f.Add([]byte(`{"call":"1","end":{"status":"accepted","file":"v=0"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		l := newLAN(t, 1, 0)
		bob, stranger := l.add("bob", nil), l.add("stranger", nil)
		bob.Receive(l.now, data)
		var m message
		json.Unmarshal(data, &m)
		stranger.seal(bob.boxKey(), m)
		stranger.broadcast(m)
		l.run(200 * time.Millisecond)
		if told := strings.Join(l.told[bob], ""); bob.Ticket() != nil || strings.ContainsFunc(told, unicode.IsControl) {
			t.Errorf("ticket %v, told %q", bob.Ticket(), told)
		}
	})
}
