package member

import (
	"bytes"
	"testing"

	"github.com/ctconf/ct/internal/session"
)

func TestAside(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, carol := l.trio()
	l.loss = 0.2
	alice.do(Aside{[]string{"bob"}})
	equal(t, "the call", last[Progress](alice).Status, "ringing")
	alice.hears(alice, bob, carol)
	bob.do(Answer{Invitation: last[Invitation](bob).ID, Accept: true})
	secret := alice.AsideSecret()
	if secret == nil || !bytes.Equal(secret, bob.AsideSecret()) {
		t.Fatal("they are not in one aside")
	}
	alice.hears()
	carol.hears(carol)

	carol.do(Aside{[]string{"bob"}})
	equal(t, "carol's call", last[Progress](carol).Status, "busy")
	bob.do(Aside{[]string{"carol"}})
	carol.do(Answer{Invitation: last[Invitation](carol).ID, Accept: true})
	equal(t, "carol is in the same aside", bytes.Equal(carol.AsideSecret(), secret), true)

	alice.do(Return{})
	alice.hears(alice)
	alice.refuses(Return{}, "not in an aside")
	alice.do(Aside{[]string{"bob"}})
	equal(t, "the next aside has the same secret", bytes.Equal(alice.asides.secret, secret), false)
}

func TestAsideThatDoesNotHappen(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, _ := l.trio()
	invite := func() string {
		alice.do(Aside{[]string{"bob"}})
		return last[Invitation](bob).ID
	}
	id := invite()
	bob.do(Answer{Invitation: id, Reason: "later"})
	equal(t, "the call", last[Progress](alice), Progress{id, bob.id, "bob", "rejected", "later"})

	id = invite()
	alice.do(Revoke{id})
	bob.refuses(Answer{Invitation: id, Accept: true}, "no such invitation")

	invite()
	l.run(ringTime)
	equal(t, "the call", last[Progress](alice).Status, "no-answer")
	equal(t, "invitations at bob", len(bob.snapshot().Invitations), 0)
	equal(t, "anyone moved", len(all[Moved](alice))+len(all[Moved](bob)), 0)
	alice.refuses(Aside{[]string{"alice"}}, "that is you")
	alice.refuses(Aside{}, "name the members")
}
