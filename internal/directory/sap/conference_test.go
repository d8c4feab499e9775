package sap

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

func keyOf(n int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(n)}, ed25519.SeedSize))
}

func idOf(n int) agreement.ID { return agreement.IDOf(keyOf(n).Public().(ed25519.PublicKey)) }

// A lan is a conference that member 0 created, and a listener, in simulated time.
type lan struct {
	Directory
	now     time.Time
	random  *rand.Rand
	loss    float64
	session *session.Session
	members []*Announcer
	sent    [][]byte
}

func newLAN(seed uint64, loss float64) *lan {
	s := session.New("Stand-up", string(idOf(0)), netip.MustParseAddrPort("239.255.1.0:17004"))
	s.Policy = session.NewPolicy("chaired", []byte("bundle"))
	s.SetTicket()
	s.Publish()
	return &lan{now: start, random: rand.New(rand.NewPCG(seed, 0)), loss: loss, session: s}
}

func (l *lan) join(n int) *Announcer {
	a := NewAnnouncer(l.now, l.session, keyOf(n), l.random)
	for _, b := range l.members {
		a.Presence(l.now, b.me, b.present[b.me])
		b.Presence(l.now, a.me, true)
	}
	l.members = append(l.members, a)
	return a
}

func (l *lan) leave(n int) {
	for _, a := range l.members {
		a.Presence(l.now, idOf(n), false)
	}
}

func (l *lan) follow(title, format string) {
	for _, a := range l.members {
		a.Follow(l.now, title, format)
	}
}

// run lets time pass, and returns the titles then listed.
func (l *lan) run(d time.Duration) string {
	for end := l.now.Add(d); l.now.Before(end); l.now = l.now.Add(10 * time.Millisecond) {
		for _, a := range l.members {
			for _, packet := range a.Tick(l.now, device) {
				l.sent = append(l.sent, packet)
				if l.random.Float64() >= l.loss {
					l.Receive(l.now, device, packet)
				}
			}
		}
	}
	return titles(&l.Directory, l.now)
}

func (l *lan) expect(t *testing.T, after time.Duration, want, when string) {
	t.Helper()
	if got := l.run(after); got != want {
		t.Fatalf("%s: listed %q, want %q", when, got, want)
	}
}

func TestLifeOfAConferenceUnderLoss(t *testing.T) {
	for seed := range uint64(20) {
		l := newLAN(seed, 0.2)
		for n := range 5 {
			l.join(n)
		}
		l.expect(t, 2*time.Second, "Stand-up", "started")
		l.follow("Retro", "gsm")
		l.expect(t, 3*time.Second, "Retro", "renamed")
		if format := l.Entries(l.now)[0].Description.Media[0].Formats[0].Name; format != "GSM" {
			t.Errorf("format %s", format)
		}
		for n := range 4 {
			l.leave(n)
			for range 30 {
				l.expect(t, 100*time.Millisecond, "Retro", "a member left")
			}
		}
		l.leave(4)
		l.expect(t, time.Second, "", "all left")
	}
}

func TestCrashedConferenceRunsOut(t *testing.T) {
	l := newLAN(1, 0)
	l.join(0)
	l.expect(t, 5*time.Minute, "Stand-up", "running")
	l.members = nil
	l.expect(t, claimLifetime+time.Second, "", "crashed")
}

func TestTrafficIsBoundedAndHasNoSecret(t *testing.T) {
	l := newLAN(1, 0)
	l.session.AddVideo("h264")
	for n := range 100 {
		l.join(n)
	}
	l.run(time.Minute)
	l.sent = nil
	l.run(10 * time.Minute)
	if n := len(l.sent); n < 100 || n > 140 {
		t.Errorf("100 members sent %d packets in 10 minutes, want about 120", n)
	}
	secret := base64.StdEncoding.EncodeToString(l.session.Secret)
	if packet := l.sent[0]; len(packet) > 1024 || bytes.Contains(packet, []byte(secret)) {
		t.Errorf("%d bytes: %q", len(packet), packet)
	}

	l.sent = nil
	for range 100 {
		for _, a := range l.members {
			a.Solicit(l.now)
		}
		l.run(10 * time.Millisecond)
	}
	if n := len(l.sent); n < 2 || n > 14 {
		t.Errorf("a second of solicitations drew %d packets", n)
	}
}

func TestForgeries(t *testing.T) {
	const mallory = 66
	l := newLAN(1, 0)
	for n := range 4 {
		l.join(n)
	}
	l.run(time.Second)
	genuine, _ := parsePacket(l.sent[0])
	sequence := uint64(1 << 62)
	attack := func() {
		edited := func(old, new string) packet {
			p := genuine
			p.payload = bytes.ReplaceAll(bytes.ReplaceAll(p.payload, []byte("Stand-up"), []byte("Forged")), []byte(old), []byte(new))
			return p
		}
		deleted := genuine
		deleted.deletion = true
		for _, p := range []packet{
			deleted, edited("", ""), edited("239.255.1.0", "239.6.6.6"), edited(string(idOf(0)), string(idOf(mallory))),
			edited("a=ct-announce", "a=x"),
		} {
			l.Receive(l.now, device, p.marshal()) // under the genuine signature
			for n := mallory; n < mallory+2*maxClaims; n++ {
				sequence++
				l.Receive(l.now, other, sign(p, keyOf(n), sequence, []agreement.ID{idOf(mallory)}))
			}
			p.auth = nil
			l.Receive(l.now, device, p.marshal())
		}
	}
	for n := range 3 {
		attack()
		l.expect(t, time.Second, "Stand-up", "attacked")
		l.leave(n)
		l.expect(t, time.Second, "Stand-up", "handed on under attack")
	}
}

func TestReplays(t *testing.T) {
	l := newLAN(1, 0)
	l.join(0)
	l.run(time.Second)
	l.leave(0)
	l.run(time.Second)
	recorded := l.sent
	l.Receive(l.now, other, recorded[0])
	l.expect(t, 0, "", "announcement replayed after the end")

	l.members = nil
	l.join(0).Follow(l.now, "Again", "pcmu")
	l.run(time.Second)
	for _, packet := range recorded {
		l.Receive(l.now, other, packet)
		l.expect(t, 0, "Again", "replayed after a restart")
	}
}

func TestNewerVersionIsNoticedAndNotListed(t *testing.T) {
	l := newLAN(1, 0)
	l.session.Version = session.Version + 1
	l.session.Publish()
	l.join(0)
	l.expect(t, time.Second, "", "announced")
	if !strings.Contains(fmt.Sprint(l.Omissions(l.now)), "update ct") {
		t.Error("it went unnoticed")
	}
}

func TestUnsignedCopies(t *testing.T) {
	l := newLAN(1, 0)
	l.session.Access = session.Open
	l.session.AddVideo("h264")
	l.session.Publish()
	for n := range 3 {
		l.join(n)
	}
	copies := func() (list []packet) {
		for _, data := range l.sent {
			if p, _ := parsePacket(data); !claimsSignature(p) {
				list = append(list, p)
			}
		}
		l.sent = nil
		return list
	}
	for range 20 {
		l.members[0].Solicit(l.now)
		l.run(200 * time.Millisecond)
	}
	first := copies()
	if len(first) != 1 {
		t.Fatalf("a burst had %d copies", len(first))
	}
	var alone Directory
	alone.Receive(l.now, device, first[0].marshal())
	if titles(&alone, l.now) != "" || alone.Omissions(l.now) != nil {
		t.Errorf("a copy by itself gives %q and %v", titles(&alone, l.now), alone.Omissions(l.now))
	}
	first[0].deletion = true
	l.Receive(l.now, device, first[0].marshal())
	if got := titles(&l.Directory, l.now); got != "Stand-up" {
		t.Errorf("an unsigned deletion left %q", got)
	}

	l.leave(0)
	l.run(time.Second)
	if got := copies(); len(got) != withdrawals+1 {
		t.Errorf("%d copies, want the withdrawals and one from the successor", len(got))
	}
}
