package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestOpenMeetingWithARelease(t *testing.T) {
	mixed(t, nil, func(t *testing.T, r *room) {
		alice, bob := r.join("alice"), r.join("bob")
		meet(alice, bob)
		alice.grant(bob)
		hear(only(bob), alice, bob)

		carol, dave := r.join("carol"), r.join("dave")
		meet(alice, bob, carol, dave)
		agree(fields{"speaker": bob.id}, alice, bob, carol, dave)
		hear(only(bob), carol, dave)
		doBusiness(alice, bob, carol, dave)

		bob.poll("Change Policy", fields{"policy": "open"})
		alice.answer("yes", bob)
		hear(only(alice, bob, carol, dave), alice, bob, carol, dave)
	})
}

func TestClosedMeetingWithARelease(t *testing.T) {
	mixed(t, []string{"--closed"}, func(t *testing.T, r *room) {
		alice := r.join("alice")
		admit := func(name string) *member {
			m := r.join(name)
			alice.answer("yes", m)
			alice.expect("member", fields{"id": m.id, "status": "joined"})
			return m
		}
		bob := admit("bob")
		agree(nil, alice, bob)
		alice.grant(bob)
		hear(only(bob), alice, bob)

		carol, dave := admit("carol"), admit("dave")
		meet(alice, bob, carol, dave)
		agree(fields{"speaker": bob.id}, alice, bob, carol, dave)
		hear(only(bob), carol, dave)
		doBusiness(alice, bob, carol, dave)

		old := alice.mediaKey()
		alice.poll("Remove Member", fields{"who": "dave"})
		dave.expect("ended", fields{"reason": "removed"})
		testenv.Until(t, "those who remain share a new key", func() bool {
			key := alice.mediaKey()
			return key != "" && key != old && key == bob.mediaKey() && key == carol.mediaKey()
		})
		hear(only(alice), bob, carol)
	})
}

// doBusiness has each version write to the other, and count its votes. It
// leaves the floor with alice, the chair.
func doBusiness(alice, bob, carol, dave *member) {
	alice.t.Helper()
	for from, to := range map[*member]*member{alice: bob, bob: alice} {
		from.send("say", fields{"to": to.name, "text": "just you"})
		to.expect("text", fields{"from": from.id, "to": to.id, "text": "just you"})
		from.expect("delivery", fields{"to": to.id, "delivered": true})
		from.send("say", fields{"text": "everyone"})
		for _, m := range only(to, carol, dave) {
			m.expect("text", fields{"from": from.id, "text": "everyone"})
		}
	}

	const motion = "Change Audio to Low" // a single no defeats it
	carol.poll(motion, nil)
	alice.answer("yes", carol)
	bob.answer("yes", carol)
	dave.answer("no", carol)
	carol.expect("result", fields{"label": motion, "reason": "rejected"})
	dave.poll(motion, nil)
	for _, m := range only(alice, bob, carol) {
		m.answer("yes", dave)
	}
	dave.expect("result", fields{"label": motion, "passed": true})
	for _, m := range only(alice, bob) {
		m.expect("closed", fields{"label": motion, "passed": true, "yes": 4.0, "no": 0.0})
	}

	alice.poll("Give Floor", fields{"who": "alice"})
	agree(fields{"speaker": alice.id}, alice, bob, carol, dave)
	hear(only(alice), alice, bob, carol, dave)
}

// Alice quits the release in the middle of a meeting, and comes back with the
// current ct, to the home and the minutes that the release left.
func TestUpgradeFromARelease(t *testing.T) {
	t.Parallel()
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		r := onRelease(t, release, "--policy", "open")
		r.install(release.CT(t), "bob")
		bob := r.join("bob")

		// With a count that is ahead of the clock, bob takes alice's packets for
		// replays unless she carries on from it.
		keys, _ := filepath.Glob(r.path("alice/keys/*.key"))
		if len(keys) != 1 {
			t.Fatalf("alice's keys are %q", keys)
		}
		check(t, os.WriteFile(strings.TrimSuffix(keys[0], ".key")+".epoch", []byte("version = 1\nepoch = 4000000000\n"), 0o600))

		attend := func(motion string) (id, minutes string) {
			alice := r.joinBySettings("alice", "--minutes", r.path("minutes.txt"))
			meet(alice, bob)
			hear(only(alice, bob), alice, bob)
			alice.poll("Propose Motion", fields{"text": motion})
			alice.answer("yes", alice)
			bob.answer("yes", alice)
			alice.expect("result", fields{"label": "Propose Motion", "passed": true})
			alice.send("quit", nil)
			alice.Wait()
			bob.expect("member", fields{"id": alice.id, "name": "alice", "status": "left"})
			text, err := os.ReadFile(r.path("minutes.txt"))
			check(t, err)
			return alice.id, string(text)
		}
		before, begun := attend("to upgrade")
		r.install(testenv.CT(t), "alice")
		after, whole := attend("to adjourn")

		if after != before {
			t.Errorf("alice was %s, and is %s", before, after)
		}
		added, kept := strings.CutPrefix(whole, begun)
		if !kept {
			t.Fatalf("the minutes were\n%s\nand are\n%s", begun, whole)
		}
		for _, want := range []string{"\tMinutes of ", "\tPropose Motion: ", "carried; yes 2, no 0"} {
			if !strings.Contains(begun, want) || !strings.Contains(added, want) {
				t.Errorf("each version should have written %q in\n%s", want, whole)
			}
		}
	})
}

// joinBySettings is like join, with the name and the sound in settings.toml as
// the first release reads it.
func (r *room) joinBySettings(name string, flags ...string) *member {
	r.t.Helper()
	return r.withSound(func(source, recording string) *member {
		settings := fmt.Sprintf("version = 1\nname = %q\nin = %q\nout = %q\n", name, source, recording)
		check(r.t, os.WriteFile(filepath.Join(r.path(name), "settings.toml"), []byte(settings), 0o600))
		return r.launchUnnamed(name, append([]string{"join", r.path("s.sdp"), "--vad", "off"}, flags...)...)
	}).ready()
}
