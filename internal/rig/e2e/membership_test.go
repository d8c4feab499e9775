package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// lossy makes a conference whose members lose a fifth of what they receive.
func lossy(t *testing.T, flags ...string) *room {
	r := onNetwork(t, flags...)
	r.lose(20, "alice", "bob", "carol")
	return r
}

func (m *member) mediaKey() string {
	files, _ := filepath.Glob(filepath.Join(m.room.path(m.name), "run", "*-"+m.bus+".key"))
	if len(files) == 0 {
		return ""
	}
	key, _ := os.ReadFile(files[0]) // a member that exits removes it
	return string(key)
}

func TestClosedSession(t *testing.T) {
	r := lossy(t, "--closed")
	alice, bob, carol := r.trio()
	alice.answer("yes", bob)
	alice.expect("member", fields{"id": bob.id, "status": "joined"})
	agree(nil, alice, bob)
	alice.grant(bob)
	hear(only(bob), alice)
	carol.neverHeard(bob)
	if carol.status()["waiting"] != true || carol.mediaKey() != "" {
		t.Error("carol is not kept waiting")
	}

	alice.answer("yes", carol)
	hear(only(bob), carol)
	old := carol.mediaKey()
	alice.poll("Remove Member", fields{"who": "carol"})
	carol.expect("ended", fields{"reason": "removed"})
	testenv.Until(t, "alice and bob share a new key", func() bool {
		key := alice.mediaKey()
		return key != "" && key != old && key == bob.mediaKey()
	})
	hear(only(bob), alice)

	alice.poll("End Conference", nil)
	for _, m := range only(alice, bob) {
		m.expect("ended", fields{"reason": "ended"})
		if code := m.Wait(); code != 0 {
			t.Errorf("%s exits %d", m.name, code)
		}
	}
}

func TestTextAndHold(t *testing.T) {
	alice, bob, carol := lossy(t, "--policy", "open").trio()
	alice.send("say", fields{"to": "bob", "text": "just you"})
	bob.expect("text", fields{"from": alice.id, "to": bob.id, "text": "just you"})
	alice.expect("delivery", fields{"to": bob.id, "delivered": true})
	alice.send("say", fields{"text": "everyone"})
	if text := carol.expect("text", nil)["text"]; text != "everyone" {
		t.Errorf("carol reads %q", text)
	}

	bob.send("suspend", nil)
	hear(nobody, bob)
	hear(only(carol), alice)
	bob.send("resume", nil)
	hear(only(alice, bob, carol), alice, bob)
}

func TestAside(t *testing.T) {
	alice, bob, carol := lossy(t).trio()
	alice.grant(carol)
	takeAside := func() {
		bob.send("aside", fields{"with": []string{"alice"}})
		invitation := alice.expect("invitation", fields{"from": bob.id, "aside": true})
		alice.send("answer", fields{"invitation": invitation["invitation"], "accept": true})
		bob.expect("moved", fields{"aside": true})
		hear(only(alice, bob), alice, bob)
	}
	takeAside()
	carol.poll("Change Audio to Low", nil)
	bob.answer("no", carol)
	carol.expect("result", fields{"reason": "rejected"})

	alice.send("return", nil)
	bob.expect("moved", fields{"aside": false})
	hear(only(carol), alice, bob)

	takeAside()
	bob.Kill()
	alice.expectText("moved", "Nobody else is in the aside")
	hear(only(carol), alice)
	carol.neverHeard(alice)
	carol.neverHeard(bob)
}

func TestChangeOfPolicyWithMinutes(t *testing.T) {
	r := onLoopback(t)
	path := r.path("minutes.txt")
	alice, bob := r.join("alice", "--minutes", path), r.join("bob")
	meet(alice, bob)
	alice.grant(bob)
	hear(only(bob), alice)
	alice.poll("Revoke Floor", nil)
	bob.poll("Change Policy", fields{"policy": "open"})
	alice.answer("yes", bob)
	carol := r.join("carol")
	hear(only(alice, bob, carol), alice, bob, carol)
	meet(alice, bob, carol)
	bob.poll("Change Audio to Low", nil)
	alice.answer("yes", bob)
	carol.answer("abstain", bob)
	alice.expect("closed", fields{"label": "Change Audio to Low"})

	alice.Kill()
	text, err := os.ReadFile(path)
	check(t, err)
	for _, want := range []string{"\tbob joined\n", "\tbob spoke for ", "carried; yes 2, no 0, abstain 1, no reply 0\n"} {
		if !strings.Contains(string(text), want) {
			t.Errorf("the minutes lack %q:\n%s", want, text)
		}
	}
}
