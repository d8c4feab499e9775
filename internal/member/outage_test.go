package member

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/session"
)

// unplug takes a node off the network for d, and lets it back for 3 s.
func (n *node) unplug(d time.Duration, meanwhile func()) {
	n.unplugged = true
	n.lan.run(d)
	meanwhile()
	n.unplugged = false
	n.lan.run(3 * time.Second)
}

// wasTold checks that one of the node's notices and warnings has this in it.
func (n *node) wasTold(part string) {
	n.lan.t.Helper()
	var told []string
	for _, e := range n.events {
		switch e.(type) {
		case Notify, Warning:
			told = append(told, e.String())
		}
	}
	if !strings.Contains(strings.Join(told, "\n"), part) {
		n.lan.t.Errorf("%s was not told %q, but:\n%s", n.config.Name, part, strings.Join(told, "\n"))
	}
}

func (l *lan) allHave(name string, holder *node) {
	l.t.Helper()
	for _, n := range l.nodes {
		if got := ID(n.engine.View().Var(name).Text()); !n.dead && got != holder.id {
			l.t.Errorf("at %s, %s is %s, want %s", n.config.Name, name, n.roster.name(got), holder.config.Name)
		}
	}
}

// nextWeek ends the sitting, and starts these members again with what they kept.
func (l *lan) nextWeek(nodes ...*node) {
	for _, n := range l.nodes {
		n.dead = true
	}
	l.flights = nil
	for _, n := range nodes {
		l.add(n.config.Name, func(c *Config) { c.Kept = n.kept })
		l.run(5 * time.Second)
	}
}

func TestTeacherDropsOut(t *testing.T) {
	l := newLAN(t, "lecture", session.Open)
	alice, bob, carol := l.trio()
	alice.ask("Name Deputy", "who", "carol")
	alice.unplug(3*time.Second, func() {
		bob.hears(alice)
		if me := carol.snapshot().Members[1]; !me.Chair || !me.Acting || carol.snapshot().MayTalk {
			t.Errorf("the deputy is %+v, and may talk: %v", me, carol.snapshot().MayTalk)
		}
		equal(t, "the teacher's warning", alice.snapshot().Conditions[0].Name, cutOff)
	})
	l.allHave(varChair, alice)
	bob.hears(alice)
	alice.wasTold("carol is acting for you as the chair: it was decided while you were out of touch")
	alice.wasTold("alice has the chair, by right")
	equal(t, "the teacher's warning afterwards", alice.snapshot().Warning, "")
}

func TestGuestsOwnOutageTakesNothing(t *testing.T) {
	for _, version := range []int{1, 2} {
		l := newLAN(t, "token", session.Open)
		l.session.Version = version
		alice, bob := l.add("alice"), l.add("bob")
		l.run(5 * time.Second)
		alice.ask(labelRequest)
		bob.unplug(3*time.Second, func() {
			bob.ask(labelRequest)
			bob.hears(bob) // his own commands work
		})
		l.allHave(varSpeaker, alice)
		bob.wasTold("You no longer have the floor: the other members' decisions have overruled")
	}
}

func TestPolicyCatchesUpOnALossWhenSomeoneComes(t *testing.T) {
	l := newLAN(t, `
		ct.vars { mourned = ct.nobody, watched = ct.creator }
		ct.poll { label = "Mourn", args = { { name = "who", kind = "member" } }, set = function(s, p) return { mourned = p.args.who } end }
		ct.on("lost", function(s, member) ct.start("Mourn", { who = member }) end)`, session.Open)
	alice, bob := l.add("alice"), l.add("bob")
	l.run(5 * time.Second)
	alice.dead = true
	l.run(time.Minute)
	equal(t, "mourned while bob is alone", bob.engine.View().Var("mourned").Text(), "")
	l.add("carol")
	l.run(5 * time.Second)
	l.allHave("mourned", alice)
}

func TestSuccessorWhomThePolicyPutsOnAirIsSwitchedOff(t *testing.T) {
	l := newLAN(t, `
		require("chair").offer()
		ct.media(function(s) return { talk = { s.chair } } end)`, session.Open)
	alice, bob, carol := l.trio()
	alice.unplug(3*time.Second, func() {})
	equal(t, "microphones switched off at the two", bob.micOffs+carol.micOffs, 1)
	equal(t, "at the chair", alice.micOffs, 0)
}

func TestOverruledGrantGivesThePlaceBack(t *testing.T) {
	l := newLAN(t, "parliamentary", session.Open)
	alice, bob, carol := l.trio()
	dave := l.add("dave")
	l.run(time.Second)
	for _, n := range []*node{bob, carol} {
		n.ask(labelRequest)
	}
	bob.unplug(3*time.Second, func() {
		bob.ask("Take Chair")
		bob.ask("Give Floor", "who", "bob")
	})
	l.allHave(varChair, alice)
	equal(t, "the queue", fmt.Sprint(dave.snapshot().Queue), fmt.Sprint([]ID{bob.id, carol.id}))
	bob.wasTold("You have your place in the queue back")
	bob.wasTold("You are no longer the chair")
}

func TestOverruledPassCodeLeavesNothing(t *testing.T) {
	l := newLAN(t, `
		ct.vars { last = ct.nobody, watched = ct.creator }
		local fines = 0
		ct.poll { label = "Mark", set = function(s, p) return { last = p.initiator } end }
		ct.poll { label = "Fine", set = function(s, p) return { last = p.initiator } end, pass = function(s)
			fines = fines + 1
			ct.set_personal("fined", true)
			ct.after(30, function() ct.say("pay up") end)
		end }
		ct.action { label = "Count", run = function() ct.say("fines: " .. fines) end }`, session.Open)
	alice, bob, _ := l.trio()
	bob.unplug(time.Second, func() {
		bob.ask("Fine")
		alice.ask("Mark")
		l.run(6 * time.Second) // too long for it to be made again
	})
	l.run(time.Minute)
	bob.ask("Count")
	equal(t, "bob's last notice", last[Notify](bob).Text, "fines: 0")
	equal(t, "his variable", alice.engine.View().Personal(bob.id, "fined"), Value{})
	equal(t, "a timer ran", slices.Contains(all[Notify](bob), Notify{Text: "pay up"}), false)
}

func TestStandingVariablesOutliveTheSitting(t *testing.T) {
	l := newLAN(t, `
		require("chair").offer()
		ct.vars { today = "" }
		ct.standing { motto = "" }
		ct.poll { label = "Word", args = { { name = "text" } },
			set = function(s, p) return { today = p.args.text, motto = p.args.text, title = p.args.text } end }`, session.Open)
	alice, bob, carol := l.trio()
	carol.ask("Word", "text", "Onward")
	alice.ask("Pass Chair", "who", "bob")
	bob.answer("yes")
	l.nextWeek(alice)
	equal(t, "alice only acts", l.nodes[3].snapshot().Members[0].Acting, true)
	l.nextWeek(alice, bob)
	l.allHave(varChair, bob)
	view := l.nodes[5].engine.View()
	equal(t, "what is left", fmt.Sprint(view.Var("today"), view.Var("motto"), view.Var(varTitle)), `"" "Onward" "Onward"`)
}

func TestChairWhomAPolicysOwnPollSeatsIsRightful(t *testing.T) {
	l := newLAN(t, `
		require("chair").offer()
		ct.poll { label = "Elect", set = function(s, p) return { chair = p.initiator } end }`, session.Open)
	_, bob, _ := l.trio()
	bob.ask("Elect")
	l.run(3 * time.Second)
	l.allHave(varChair, bob)
	l.allHave(varRightful, bob)
}

func TestDamagedCharterIsRefused(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	alice, _, _ := l.trio()
	alice.ask("Remove Member", "who", "bob")
	config := alice.config
	config.Kept = alice.kept
	config.Kept.Charter = bytes.Replace(alice.kept.Charter, []byte("Remove Member\x02"), []byte("Remove Nobody\x02"), 1)
	if _, err := New(0, config); !errors.Is(err, ErrBadCharter) {
		t.Errorf("joining gives %v", err)
	}
}

func TestRequestToJoinSaysWhoAsks(t *testing.T) {
	l := newLAN(t, "chaired", session.Closed)
	alice, bob := l.add("alice"), l.add("bob")
	l.run(5 * time.Second)
	equal(t, "the first question", last[Query](alice).Text, fmt.Sprintf("bob asks to join (fingerprint %s; this key is new here)", bob.id))
	alice.answer("yes")
	l.run(2 * time.Second)
	l.nextWeek(alice)
	impostor := l.add("Bob/2")
	l.run(3 * time.Second)
	q := last[Query](l.nodes[2])
	equal(t, "the guest", *q.Guest, Guest{Fingerprint: string(impostor.id), New: true, Namesake: bob.id})
	equal(t, "the question's end", strings.HasSuffix(q.Text, "; another member is called bob)"), true)
}

func TestVersionOneSaysWhatItHasForgotten(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	l.session.Version = 1
	alice, bob, _ := l.trio()
	alice.ask("Remove Member", "who", "bob")
	l.nextWeek(alice)
	l.nextWeek(l.nodes[3], bob)
	l.nodes[4].wasTold("bob was removed at an earlier sitting")
}

func TestRemovalsOnBothSidesBothHold(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	alice, bob, carol := l.trio()
	dave, erin := l.add("dave"), l.add("erin")
	l.run(2 * time.Second)
	alice.ask("Name Deputy", "who", "bob")
	alice.unplug(3*time.Second, func() {
		alice.ask("Remove Member", "who", "erin")
		bob.ask("Remove Member", "who", "dave")
		carol.answer("yes")
		erin.answer("yes")
	})
	l.run(3 * time.Second)
	alice.answer("yes")
	equal(t, "the removed", fmt.Sprint(idsIn(carol.engine.View().Var("removed"))), fmt.Sprint([]ID{erin.id, dave.id}))
	bob.wasTold("Remove Member was overruled, so ct asks for it again")
}

func TestVoteThatWasMissedReachesTheMinutes(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	alice, bob, carol := l.trio()
	l.add("dave")
	l.run(2 * time.Second)
	alice.unplug(3*time.Second, func() {
		alice.ask("Give Floor", "who", "alice") // so that she cannot catch up step by step
		bob.ask("Remove Member", "who", "dave")
		carol.answer("yes")
		l.run(3 * time.Second)
	})
	if got, want := last[Closed](alice), last[Closed](carol); got != want || !got.Passed {
		t.Errorf("alice has %#v, and carol %#v", got, want)
	}
}
