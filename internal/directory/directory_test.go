package directory

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// Package e2e tests the rest, with real members on a lossy network.

func newKey() ed25519.PrivateKey {
	_, key, _ := ed25519.GenerateKey(nil)
	return key
}

func published(title, group string, creator ed25519.PrivateKey) *session.Session {
	s := session.New(title, string(agreement.IDOf(creator.Public().(ed25519.PublicKey))), netip.MustParseAddrPort(group))
	s.Policy = session.NewPolicy("open", []byte("bundle"))
	s.SetTicket()
	s.Publish()
	return s
}

func TestFind(t *testing.T) {
	var b Browser
	now, source := time.Now(), netip.MustParseAddr("10.0.0.9")
	ids := map[string]string{}
	for group, title := range map[string]string{"239.1.1.0:5004": "Stand-up", "239.1.2.0:5004": "Board", "239.1.3.0:5004": "Board"} {
		key := newKey()
		s := published(title, group, key)
		ids[group] = s.ID.String()
		b.listing.Receive(now, source, sap.NewAnnouncer(now, s, key, rand.New(rand.NewPCG(1, 0))).Tick(now, source)[0])
	}
	for group, title := range map[string]string{"239.1.4.0": "Stand-up", "239.1.5.0": "Radio Three"} {
		b.listing.Receive(now, source, fmt.Appendf([]byte("\x20\x00\x00\x01\x0a\x00\x00\x09"), "v=0\ns=%s\nc=IN IP4 %s\nm=audio 5004 RTP/AVP 0\n", title, group))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for what, want := range map[string]string{
		" STAND-UP ":          "found 239.1.1.0:5004", // and not the stream of that title
		"239.1.4.0:5004":      "found 239.1.4.0:5004",
		ids["239.1.3.0:5004"]: "found 239.1.3.0:5004",
		"three":               "found 239.1.5.0:5004",
		"board":               `2 sessions match "board"`,
		"retro":               "\n  239.1.5.0:5004  Radio Three",
		" ":                   "the title is empty",
	} {
		entry, err := b.Find(ended, what)
		got := fmt.Sprint(err)
		if err == nil {
			got = "found " + entry.Address()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", what, got, want)
		}
	}
}

// A quietConference has no events, and takes no commands.
type quietConference struct {
	conference.Client
	events chan member.Event
}

func (c quietConference) Events() <-chan member.Event { return c.events }
func (c quietConference) Stale() <-chan struct{}      { return nil }

// This is the way of the picker, which accepts and then waits.
func TestAwaitTicket(t *testing.T) {
	if !testenv.Isolated(t) { // the directory's ports are fixed
		return
	}
	key, inner := newKey(), quietConference{events: make(chan member.Event)}
	board := published("Board", "239.1.1.0:5004", key)
	alice, err := Attend(inner, board, Options{Local: true, Name: "alice", Key: key})
	if err != nil {
		t.Fatal(err)
	}
	defer close(inner.events)
	defer alice.Close()
	bob, err := Browse(Options{Local: true, Name: "bob", Key: newKey()})
	if err != nil {
		t.Fatal(err)
	}
	defer bob.Close()
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	ring := func() string {
		if err := alice.Do(member.Invite{Who: []string{string(bob.phone.ID())}}); err != nil {
			t.Fatal(err)
		}
		testenv.Until(t, "it rings at bob", func() bool { return len(bob.Ringing()) == 1 })
		return bob.Ringing()[0].ID
	}

	revoked := ring()
	alice.Do(member.Revoke{Invitation: revoked})
	bob.Answer(member.Answer{Invitation: revoked, Accept: true}) // too late, whether or not he has heard
	if _, err := bob.AwaitTicket(ctx, revoked); fmt.Sprint(err) != "the invitation from alice has ended" {
		t.Errorf("after a revocation: %v", err)
	}

	accepted := ring()
	if err := bob.Answer(member.Answer{Invitation: accepted, Accept: true}); err != nil {
		t.Fatal(err)
	}
	if s, err := bob.AwaitTicket(ctx, accepted); err != nil || s.ID != board.ID || s.NeedsTicket() {
		t.Errorf("got %+v, %v", s, err)
	}
}
