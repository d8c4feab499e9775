package member

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

// closedLAN admits alice, bob and carol from the start.
func closedLAN(t *testing.T, policy string) *lan {
	l := newLAN(t, policy, session.Closed)
	l.session.Admitted = []string{string(idOf("bob")), string(idOf("carol"))}
	return l
}

// sharedKey checks that the members hold one media key, and returns it.
func sharedKey(t *testing.T, nodes ...*node) []byte {
	t.Helper()
	key := nodes[0].MediaKey()
	for _, n := range nodes {
		if len(key) != keySize || !bytes.Equal(n.MediaKey(), key) {
			t.Fatalf("%s has the key %x, and %s has %x", nodes[0].config.Name, key, n.config.Name, n.MediaKey())
		}
	}
	return key
}

func TestWaitingRoom(t *testing.T) {
	l := closedLAN(t, "chaired")
	alice, bob, carol := l.trio()
	alice.grant(bob)
	dave := l.add("dave")
	dave.tool("sending audio 7 0011223344556677")
	l.run(5 * time.Second)
	equal(t, "dave", last[Presence](bob), Presence{dave.id, "dave", "waiting"})
	equal(t, "the owner of dave's source", bob.owner("audio 7 10.0.0.4"), "")
	equal(t, "dave has a key", dave.MediaKey() != nil, false)
	dave.hears()
	dave.refuses(Say{Text: "let me in"}, "not been admitted")
	dave.ask(labelRequest)
	equal(t, "dave's request", last[Result](dave).Reason, "not-allowed")

	alice.answer("no")
	questions := len(all[Query](alice))
	l.run(time.Minute)
	equal(t, "questions after a refusal", len(all[Query](alice)), questions)

	alice.ask("Admit Member", "who", "dave")
	equal(t, "dave", last[Presence](bob), Presence{dave.id, "dave", "joined"})
	sharedKey(t, alice, bob, carol, dave)
	dave.hears(bob)
}

func TestGuestAsksAgainUntilTheChairComes(t *testing.T) {
	l := closedLAN(t, "chaired")
	dave := l.add("dave")
	l.run(20 * time.Second)
	alice := l.add("alice")
	l.run(10 * time.Second)
	alice.answer("yes")
	sharedKey(t, alice, dave)
}

func TestKeyIsGivenOnlyToTheAdmitted(t *testing.T) {
	l := closedLAN(t, "chaired")
	alice, _, _ := l.trio()
	var told int
	eve := l.add("eve", func(c *Config) {
		c.Observe = func(e agreement.Event) {
			if text, ok := e.(agreement.Text); ok && text.Topic == topicKey {
				told++
			}
		}
	})
	beg := func() {
		l.run(3 * time.Second)
		eve.engine.Tell(l.now, alice.id, topicKeyWanted, []byte(alice.keys.hash))
		eve.Tick(l.now)
		eve.collect()
		l.run(3 * time.Second)
	}
	beg()
	equal(t, "keys given to a guest", told, 0)
	alice.answer("yes")
	told = 0
	beg()
	equal(t, "keys given to a member", told, 1)
}

func TestRemovalChangesTheKey(t *testing.T) {
	for seed := range uint64(10) {
		l := closedLAN(t, "chaired")
		l.session.Admitted = append(l.session.Admitted, string(idOf("dave")))
		l.chance, l.loss = rand.New(rand.NewPCG(seed, 0)), 0.2
		dave := l.add("dave")
		alice, bob, carol := l.trio()
		l.run(5 * time.Second)
		old := sharedKey(t, alice, bob, carol, dave)

		dave.deaf = true
		alice.ask("Remove Member", "who", "carol")
		l.run(3 * time.Second)
		equal(t, "carol's end", last[Ended](carol).Reason, "removed")
		dave.deaf = false
		l.run(10 * time.Second)
		key := sharedKey(t, alice, bob, dave)
		if bytes.Equal(key, old) || carol.MediaKey() != nil || slices.ContainsFunc(carol.keys.kept, func(k []byte) bool { return bytes.Equal(k, key) }) {
			t.Fatalf("seed %d: the removed member can still listen", seed)
		}
	}
}

func TestTextInAClosedSessionNeedsTheKey(t *testing.T) {
	l := closedLAN(t, "chaired")
	alice, bob, _ := l.trio()
	var overheard []byte
	l.add("eve", func(c *Config) {
		c.Observe = func(e agreement.Event) {
			if text, ok := e.(agreement.Text); ok {
				overheard = text.Body
			}
		}
	})
	l.run(3 * time.Second)
	alice.try(Poll{"Remove Member", Vars{"who": agreement.String("carol")}})
	for alice.MediaKey() == nil {
		l.run(time.Millisecond)
	}
	alice.do(Say{Text: "now we can talk"})
	equal(t, "bob's texts", fmt.Sprint(all[Text](bob)), "[alice: now we can talk]")
	if len(overheard) == 0 || bytes.Contains(overheard, []byte("talk")) {
		t.Errorf("the waiting room reads %q", overheard)
	}
}

func TestKeyThatNobodyHoldsIsReplaced(t *testing.T) {
	l := closedLAN(t, "open")
	alice := l.add("alice")
	l.add("dave") // holds the record, but not the key
	l.run(5 * time.Second)
	old := sharedKey(t, alice)
	alice.dead = true
	bob, carol := l.add("bob"), l.add("carol")
	l.run(15 * time.Second)
	if bytes.Equal(sharedKey(t, bob, carol), old) {
		t.Error("the key is the same")
	}
	bob.hears(bob, carol)
}

func TestRemovedFromAnOpenSession(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, carol := l.trio()
	carol.tool("sending audio 7")
	carol.deaf = true // so it carries on, as a cheat would
	alice.ask("Remove Member", "who", "carol")
	bob.answer("yes")
	equal(t, "carol", last[Presence](bob).Status, "removed")
	bob.hears(alice, bob)
	equal(t, "the owner of carol's source", bob.owner("audio 7 10.0.0.3"), "")
	equal(t, "the members", len(bob.snapshot().Members), 2)
}

func TestEnding(t *testing.T) {
	for seed := range uint64(10) {
		l := newLAN(t, "chaired", session.Open)
		l.chance, l.loss = rand.New(rand.NewPCG(seed, 0)), 0.2
		alice, bob, _ := l.trio()
		alice.grant(bob)
		alice.ask("End Conference")
		l.run(2 * linger)
		for _, n := range l.nodes {
			n.hears()
			equal(t, "the last event", n.events[len(n.events)-1], Event(Ended{"ended", "The conference has ended"}))
			equal(t, "done", n.Done(), true)
		}
	}
}

func TestWithheldKeySilencesNobody(t *testing.T) {
	l := closedLAN(t, "open")
	alice, bob, carol := l.trio()
	old := sharedKey(t, alice, bob, carol)
	carol.engine.Start(l.now, labelChangeKeys, Vars{varKey: agreement.String(keyHash(nil))})
	carol.Tick(l.now)
	carol.collect()
	l.run(time.Second)
	equal(t, "the record's key", alice.keys.hash, keyHash(nil))
	equal(t, "the old key is in use", bytes.Equal(sharedKey(t, alice, bob), old), true)
	alice.hears(alice, bob, carol)
	l.run(10 * time.Second)
	equal(t, "the record's key", alice.keys.hash, keyHash(sharedKey(t, alice, bob, carol)))
}

// A member who hears only the last of several records never sees the key cleared.
func TestOldKeyIsDroppedAcrossAMissedRemoval(t *testing.T) {
	l := closedLAN(t, "chaired")
	alice, bob, _ := l.trio()
	bob.deaf = true
	alice.ask("Remove Member", "who", "carol")
	old := bob.MediaKey()
	bob.deaf = false
	for bob.keys.hash == keyHash(old) {
		l.run(time.Millisecond)
	}
	equal(t, "bob still uses the old key", bytes.Equal(bob.MediaKey(), old), false)
}
