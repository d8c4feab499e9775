package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// refused runs ct as a user, and expects it to fail with these words.
func (r *room) refused(user, says string, args ...string) {
	r.t.Helper()
	if code := testenv.Start(r.t, r.command(user, args...)).Await(says).Wait(); code != 1 {
		r.t.Errorf("ct %s exits %d", strings.Join(args, " "), code)
	}
}

func (r *room) keptFile(user string) string {
	r.t.Helper()
	files, _ := filepath.Glob(r.path(user + "/kept/*/*.kept"))
	if len(files) != 1 {
		r.t.Fatalf("%s keeps %q", user, files)
	}
	return files[0]
}

// invite has m bring in someone who is waiting in ct join.
func (m *member) invite(guest *member) {
	m.t.Helper()
	m.send("invite", fields{"who": []string{guest.name}})
	guest.send("answer", fields{"invitation": guest.expect("invitation", nil)["invitation"], "accept": true})
}

func TestRemovalIsKeptAndDamageRefused(t *testing.T) {
	r := onLoopback(t, "--closed")
	file := r.path("s.sdp")
	alice, bob := r.silent("alice", "join", file), r.silent("bob", "join", file)
	alice.answer("yes", bob)
	alice.expect("member", fields{"id": bob.id, "status": "joined"})
	alice.poll("Remove Member", fields{"who": "bob"})
	bob.expect("ended", fields{"reason": "removed"})
	r.refused("alice", "leave it first", "forget", file, "--name", "alice")
	alice.Kill()
	if out := r.run("alice", "kept", file, "--name", "alice"); !strings.Contains(out, "removed   "+bob.id+"  bob\n") {
		t.Errorf("alice keeps\n%s", out)
	}

	check(t, os.Truncate(r.keptFile("alice"), 500))
	r.refused("alice", "a removed member could get back in", "join", file, "--name", "alice", "--no-audio")
	r.run("alice", "forget", file, "--name", "alice")
	r.silent("alice", "join", file)
}

func TestUnwritableStoreWarnsAndIsRetried(t *testing.T) {
	r := onLoopback(t)
	blocker := r.path("alice/kept")
	check(t, os.WriteFile(blocker, nil, 0o600))
	alice := r.silent("alice", "join", r.path("s.sdp"))
	warned := func() bool { return strings.Contains(fmt.Sprint(alice.status()["warning"]), "not being kept") }
	alice.expectText("warning", "not being kept")
	alice.poll("Change Policy", fields{"policy": "token"})
	alice.expect("result", fields{"label": "Change Policy", "passed": true})
	if !warned() {
		t.Error("the status has no warning")
	}

	check(t, os.Remove(blocker))
	alice.expectText("notify", "being kept again")
	if out := r.run("alice", "kept", "--name", "alice", "--json"); warned() || !strings.Contains(out, `"policy":"token"`) {
		t.Errorf("the warning is %v, and alice keeps %s", alice.status()["warning"], out)
	}
}

func TestInvitedMemberRejoinsByTitle(t *testing.T) {
	r := emptyNetwork(t)
	bob, alice := r.launch("bob", "join", "--no-audio"), r.silent("alice", "start", "Board", "--private")
	alice.invite(bob)
	meet(alice, bob.ready())
	bob.quit()
	bob = r.silent("bob", "join", "board")
	meet(alice, bob)
	alice.quit()
	bob.quit()

	// Next week bob comes first, and nobody announces it.
	bob = r.silent("bob", "join", "Board")
	bob.expectText("warning", "Nobody announces")
	alice = r.silent("alice", "join", "Board")
	meet(alice, bob)
	bob.quit()
	r.run("bob", "forget", "Board", "--name", "bob")
	r.refused("bob", "is private", "join", "Board", "--name", "bob", "--json")
	alice.quit()

	r.silent("mallory", "start", "Board")
	r.refused("alice", "is not the one that you were in", "join", "Board", "--name", "alice", "--json")
}

func TestPassphraseIsNeverKept(t *testing.T) {
	r := emptyNetwork(t)
	bob := r.launch("bob", "join", "--no-audio")
	r.env = []string{"CT_PASSPHRASE=open sesame"}
	alice := r.silent("alice", "start", "Board", "--passphrase")
	r.env = nil
	alice.invite(bob)
	bob.ready().quit()
	meet(alice, r.silent("bob", "join", "Board"))
	alice.quit()
	r.refused("alice", "a passphrase is needed", "join", "Board", "--name", "alice", "--json")
	for user, ticket := range map[string]bool{"alice": false, "bob": true} {
		if text, _ := os.ReadFile(r.keptFile(user)); strings.Contains(string(text), "sesame") || strings.Contains(string(text), `"ticket"`) != ticket {
			t.Errorf("%s keeps %.2000s", user, text)
		}
	}
}
