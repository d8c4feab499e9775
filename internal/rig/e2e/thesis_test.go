package e2e

import (
	"strings"
	"testing"
)

func TestChaired(t *testing.T) {
	r := onLoopback(t)
	alice, bob, carol := r.trio()
	hear(nobody, alice, bob, carol)

	alice.grant(bob)
	carol.poll("Request Floor", nil)
	alice.answer("no", carol)
	carol.expect("result", fields{"passed": false, "reason": "rejected"})
	carol.poll("Revoke Floor", nil)
	carol.expect("result", fields{"passed": false, "reason": "not-allowed"})
	dave := r.join("dave")
	agree(fields{"speaker": bob.id, "chair": alice.id}, alice, bob, carol, dave)
	hear(only(bob), alice, bob, carol, dave)

	alice.poll("Revoke Floor", nil)
	hear(nobody, alice, carol, dave)
	alice.neverHeard(carol)
	bob.neverHeard(alice)

	bob.send("quit", nil)
	alice.expect("member", fields{"id": bob.id, "name": "bob", "status": "left"})
	if code := bob.Wait(); code != 0 {
		t.Errorf("quit exits %d", code)
	}
}

func TestTokenPassing(t *testing.T) {
	alice, bob, carol := onLoopback(t, "--policy", "token").trio()
	bob.poll("Request Floor", nil)
	agree(fields{"speaker": bob.id}, alice, bob, carol)
	hear(only(bob), alice, bob, carol)

	bob.grant(carol)
	hear(only(carol), alice, bob, carol)

	carol.Kill()
	alice.expect("member", fields{"id": carol.id, "status": "lost"})
	alice.poll("Request Floor", nil)
	hear(only(alice), alice, bob)
}

func TestFormatChange(t *testing.T) {
	r := onLoopback(t, "--policy", "open")
	alice, bob, carol := r.trio()
	hear(only(alice, bob, carol), alice, bob, carol)
	const pcmu, gsm, gsmFrame = 0, 3, 33
	r.awaitPackets(pcmu, 160, 3)

	bob.poll("Change Audio to Low", nil)
	alice.answer("yes", bob)
	carol.answer("no", bob)
	bob.expect("result", fields{"reason": "rejected"})
	agree(fields{"audio": "pcmu"}, alice, bob, carol)

	bob.poll("Change Audio to Low", nil)
	alice.answer("yes", bob)
	carol.answer("yes", bob)
	dave := r.join("dave")
	agree(fields{"audio": "gsm 4"}, alice, bob, carol, dave)
	r.awaitPackets(gsm, 4*gsmFrame, 4)
	hear(only(alice, bob, carol, dave), alice, dave)
}

func TestPassCodeOnly(t *testing.T) {
	r := onLoopback(t, "--policy", "testdata/thesis.lua")
	alice, bob, carol := r.trio()
	hear(nobody, alice, bob, carol)
	alice.grant(bob)
	hear(only(bob), alice, bob, carol)
	alice.grant(carol)
	dave := r.join("dave")
	hear(only(carol), alice, bob, carol, dave)
	carol.poll("Release Floor", nil)
	hear(nobody, alice, bob, dave)
	dave.neverHeard(bob)
}

func TestDemo(t *testing.T) {
	t.Parallel()
	r := &room{t: t, dir: shortTempDir(t)}
	out := r.run("user", "demo")
	for _, want := range []string{
		"alice heard bob, bob heard nobody, carol heard bob",
		"alice heard carol, bob heard carol, carol heard nobody",
		"alice says no: rejected",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("the demo does not say %q:\n%s", want, out)
		}
	}
}
