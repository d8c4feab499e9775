package e2e

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

func (r *room) lose(percent int, names ...string) {
	for _, name := range names {
		r.host(name).Lose(percent)
	}
}

func TestLoss(t *testing.T) {
	r := onNetwork(t)
	r.lose(30, "alice", "bob", "carol", "dave")
	alice, bob, carol := r.trio()
	for _, speaker := range only(bob, carol, bob, carol) {
		alice.grant(speaker)
		agree(fields{"speaker": speaker.id}, alice, bob, carol)
	}
	dave := r.join("dave")
	agree(fields{"speaker": carol.id}, alice, bob, carol, dave)
	hear(only(carol), alice, bob, carol, dave)
}

func TestPartition(t *testing.T) {
	r := onNetwork(t, "--policy", "token")
	alice, bob, carol := r.trio()
	alice.poll("Request Floor", nil)
	agree(fields{"speaker": alice.id}, alice, bob, carol)

	r.host("carol").Move(1)
	carol.expect("member", fields{"id": alice.id, "status": "lost"})
	carol.poll("Request Floor", nil)
	agree(fields{"speaker": carol.id}, carol)
	alice.grant(bob)
	hear(only(bob), alice)

	r.host("carol").Move(0)
	agree(fields{"speaker": bob.id}, alice, bob, carol)
	hear(only(bob), alice, bob, carol)
}

func TestChairIsKilledAndRestarts(t *testing.T) {
	r := onNetwork(t)
	alice, bob, carol := r.trio()
	alice.Kill()
	var chair, other *member
	testenv.Until(t, "a successor takes the chair", func() bool {
		chair, other = bob, carol
		id := bob.status()["vars"].(map[string]any)["chair"]
		if id == carol.id {
			chair, other = carol, bob
		}
		return id == chair.id
	})
	agree(fields{"chair": chair.id}, bob, carol)
	chair.grant(other)

	again := r.join("alice")
	if again.id != alice.id {
		t.Errorf("alice was %s and is now %s", alice.id, again.id)
	}
	agree(fields{"chair": alice.id, "speaker": other.id}, again, bob, carol)
	hear(only(other), again, chair)
	again.grant(chair)
	hear(only(chair), again, other)
}

func TestLinkDownAndUp(t *testing.T) {
	r := onNetwork(t)
	alice, bob, carol := r.trio()
	r.host("carol").SetLink(false)
	carol.expectText("warning", "Nobody else is heard")
	alice.grant(bob)

	r.host("carol").SetLink(true)
	agree(fields{"chair": alice.id, "speaker": bob.id}, alice, bob, carol)
	hear(only(bob), carol)
	alice.grant(carol)
	hear(only(carol), alice, bob)
	if warning := carol.status()["warning"]; warning != nil {
		t.Errorf("carol still warns: %v", warning)
	}
}

func TestIPv6(t *testing.T) {
	alice, bob, carol := onNetwork(t, "--group", "ff15::c700").trio()
	alice.grant(bob)
	hear(only(bob), alice, bob, carol)
}

func TestPrivateSession(t *testing.T) {
	r := onLoopback(t, "--private")
	control := r.tap(func(s *session.Session) netip.AddrPort { return s.Control })
	alice, bob, carol := r.trio()
	alice.grant(bob)
	hear(only(bob), alice, bob, carol)
	for range 20 {
		if p := control(); bytes.Contains(p, []byte("alice")) || bytes.Contains(p, []byte("Request Floor")) {
			t.Fatalf("a datagram is in the clear: %q", p)
		}
	}
	// Bob's tone repeats every second, so in the clear its packets would too.
	audio, seen := r.tap(audioGroup), map[string]bool{}
	for range 60 {
		payload := string(audio()[rtpHeader:][:160])
		if seen[payload] {
			t.Fatal("the audio is in the clear")
		}
		seen[payload] = true
	}
}
