package member

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

func TestSameSeedSameRun(t *testing.T) {
	run := func() (wire [][]byte, said [][]string, events [][]Event) {
		l := newLAN(t, "chaired", session.Closed)
		l.session.Admitted, l.loss = []string{string(idOf("bob")), string(idOf("carol"))}, 0.2
		alice, bob, carol := l.trio()
		bob.tool("sending audio 7")
		alice.grant(bob)
		alice.ask("Remove Member", "who", "carol")
		carol.tool("hello")
		for _, n := range l.nodes {
			said, events = append(said, n.said), append(events, n.events)
		}
		return l.wire, said, events
	}
	wire, said, events := run()
	for range 3 {
		if w, s, e := run(); !reflect.DeepEqual(wire, w) || !reflect.DeepEqual(said, s) || !reflect.DeepEqual(events, e) {
			t.Fatal("two runs differ")
		}
	}
}

func TestFloorKey(t *testing.T) {
	alice, bob, _ := newLAN(t, "chaired", session.Open).trio()
	bob.do(Floor{Want: true})
	bob.do(Floor{Want: true})
	equal(t, "questions after asking twice", len(all[Query](alice)), 1)
	bob.do(Floor{})
	equal(t, "the reason", last[Result](bob).Reason, "withdrawn")
	equal(t, "open polls", len(alice.snapshot().Polls), 0)

	bob.tool("request_floor")
	bob.lan.run(time.Second)
	alice.answer("yes")
	equal(t, "bob wants the floor", bob.snapshot().WantsFloor, true)
	alice.hears(bob)
	bob.do(Floor{})
	alice.hears()
	equal(t, "the turn", last[Turn](alice), Turn{Member: bob.id, Name: "bob", Over: true, Seconds: 1.02})
}

func TestFailuresAreExplained(t *testing.T) {
	alice, bob, _ := newLAN(t, "chaired", session.Open).trio()
	bob.ask(labelRequest)
	alice.answer("no")
	equal(t, "the refusal", last[Result](bob).Text, "The chair said no")
	bob.ask("Revoke Floor")
	equal(t, "the refusal", last[Result](bob).Text, "Revoke Floor failed: only the chair may do this")
	bob.refuses(Poll{Label: "Request floor"}, "it has Request Floor, ")
	bob.refuses(Vote{"x", "yes"}, "no poll")
	bob.refuses(Vote{last[Query](alice).Poll, "aye"}, "yes, no or abstain")
	bob.refuses(Poll{"Give Floor", Vars{"who": agreement.String("zed")}}, "nobody here is called")
	bob.refuses(Volume{"alice", 201}, "from 0 to 200")
	bob.lan.add("dave").refuses(Floor{Want: true}, "not arrived yet")
}

func TestFailureWithARemedyIsNotShown(t *testing.T) {
	alice, bob, _ := newLAN(t, "token", session.Open).trio()
	bob.ask(labelRequest)
	alice.hears(bob)
	first := all[Result](bob)[0]
	equal(t, "the first result", first.Reason+first.Text, "no-voter")
}

func TestRunawayPolicyCostsATrickle(t *testing.T) {
	l := newLAN(t, `
		ct.poll { label = "Again", initiator = ct.nobody, fail = function() ct.start("Again") end }
		ct.on("ready", function() ct.start("Again") end)`, session.Open)
	alice := l.add("alice")
	l.run(10 * time.Second)
	if n := len(all[Result](alice)); n < effectBurst || n > 10*effectBurst {
		t.Errorf("%d polls in 10 s", n)
	}
}

func TestFaultInMediaSilences(t *testing.T) {
	alice, bob, carol := newLAN(t, `
		ct.vars { broken = false }
		ct.poll { label = "Break", set = { broken = true } }
		ct.media(function(s) return { talk = s.broken and error("oops") or ct.anyone } end)`, session.Open).trio()
	bob.hears(alice, bob, carol)
	alice.ask("Break")
	bob.hears()
	if text := last[Warning](bob).Text; !strings.Contains(text, "test.lua:4") {
		t.Errorf("the warning is %q", text)
	}
}

func TestChangeOfPolicy(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	alice, bob, carol := l.trio()
	alice.grant(bob)
	carol.refuses(Poll{"Change Policy", Vars{"policy": agreement.String("nonesuch")}}, "nonesuch")
	carol.ask("Change Policy", "policy", "token")
	if !strings.Contains(last[Query](alice).Source, "Whoever has the floor decides") {
		t.Error("the voter cannot read the policy")
	}
	alice.answer("yes")
	dave := l.add("dave")
	l.run(3 * time.Second)
	for _, n := range l.nodes {
		equal(t, "the policy", n.snapshot().Policy, "token")
		n.hears(bob)
	}
	equal(t, "the notice", last[Notify](bob).Text, "The policy is now token")
	bob.grant(dave)
	alice.hears(dave)
}

// An announcement has no policy, and shows the format of the moment.
func TestJoiningFromAnAnnouncement(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, carol := l.trio()
	dave := l.add("dave", func(c *Config) {
		c.Session = l.session.Public()
		c.Session.Title, c.Session.Audio = "Renamed", &session.Stream{Formats: []session.Format{{Name: "gsm"}}}
	})
	l.run(3 * time.Second)
	dave.hears(alice, bob, carol, dave)
	equal(t, "the title", dave.snapshot().Title, "Test")
	equal(t, "the format", dave.tool("hello")[1], "select_format pcmu")
}

func TestEqualNamesAreToldApart(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, first, second := l.add("alice"), l.add("bob"), l.add("Bob/2")
	tagged := "bob#" + string(first.id[:tagLength])
	impostor := l.add(tagged)
	l.run(3 * time.Second)
	equal(t, "bob's name", alice.roster.name(first.id), tagged)
	equal(t, "the impostor's", alice.roster.name(impostor.id), tagged+"#"+string(impostor.id[:tagLength]))
	alice.refuses(Say{"bob", "hi"}, "2 members are called")
	alice.do(Say{tagged, "hi"})
	equal(t, "the recipient", last[Delivery](alice).To, first.id)
	second.do(Quit{})
	equal(t, "bob's name", alice.roster.name(first.id), "bob")
}

func TestHearingNobody(t *testing.T) {
	l := newLAN(t, "open", session.Ticket)
	alice := l.add("alice")
	l.run(time.Minute)
	if w := all[Warning](alice); len(w) != 1 || !strings.Contains(w[0].Text, "--iface") {
		t.Errorf("alone, the warnings are %v", w)
	}
	bob := l.add("bob")
	eve := l.add("eve", func(c *Config) {
		wrong := *l.session
		wrong.Secret, c.Session = bytes.Repeat([]byte{1}, keySize), &wrong
	})
	l.run(10 * time.Second)
	equal(t, "the warning in company", alice.snapshot().Warning, "")
	equal(t, "the members", len(alice.snapshot().Members), 2)
	if w := last[Warning](eve).Text; !strings.Contains(w, "secret does not open") {
		t.Errorf("with the wrong secret, the warning is %q", w)
	}
	bob.dead = true
	l.run(time.Minute)
	equal(t, "warnings once bob is lost", len(all[Warning](alice)), 2)
}

func TestSealedDatagrams(t *testing.T) {
	l := newLAN(t, "chaired", session.Ticket)
	alice, bob, _ := l.trio()
	alice.grant(bob)
	bob.do(Say{Text: strings.Repeat("x", maxChat)})
	equal(t, "the text's length", len(last[Text](alice).Text), maxChat)
	nonces := map[string]bool{}
	for _, datagram := range l.wire {
		if len(datagram) > 1200 || bytes.Contains(datagram, []byte("alice")) || bytes.Contains(datagram, []byte("xxxxxxxx")) {
			t.Fatalf("on the wire: %q", datagram)
		}
		nonces[string(datagram[sealHeader:][:24])] = true
	}
	equal(t, "distinct nonces", len(nonces), len(l.wire))

	before, whole := alice.engine.Stats(), l.wire[0]
	for i := range whole {
		bent := slices.Clone(whole)
		bent[i] ^= 1
		alice.Receive(l.now, bent, bob.config.Address)
		alice.Receive(l.now, whole[:i], bob.config.Address)
	}
	equal(t, "what reached the engine", alice.engine.Stats(), before)
}

func TestText(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, carol := l.trio()
	l.loss = 0.2
	alice.do(Say{Text: "to all"})
	alice.do(Say{"bob", "for your eyes"})
	equal(t, "carol's texts", fmt.Sprint(all[Text](carol)), "[alice: to all]")
	equal(t, "bob's texts", fmt.Sprint(all[Text](bob)), "[alice: to all alice, in private: for your eyes]")
	equal(t, "the delivery", last[Delivery](alice), Delivery{last[Text](alice).Number, bob.id, "bob", true})
	if bytes.Contains(bytes.Join(l.wire, nil), []byte("your eyes")) {
		t.Error("a private text is on the wire")
	}

	ring := slices.SortedFunc(slices.Values(l.nodes), func(a, b *node) int { return strings.Compare(string(a.id), string(b.id)) })
	ring[2].do(Say{Successor, "round"})
	equal(t, "the last one's successor", last[Delivery](ring[2]).To, ring[0].id)
	ring[0].do(Suspend{})
	ring[2].do(Say{Successor, "round"})
	equal(t, "the successor past one on hold", last[Delivery](ring[2]).To, ring[1].id)

	bob.deaf = true
	alice.do(Say{"bob", "anyone?"})
	l.run(20 * time.Second)
	equal(t, "delivered to a deaf member", last[Delivery](alice).Delivered, false)
	alice.refuses(Say{Text: " "}, "empty")
	alice.refuses(Say{Text: strings.Repeat("x", maxChat+1)}, "in parts")
}

func TestQueueIsShownAndEndsWithItsPolicy(t *testing.T) {
	alice, bob, carol := newLAN(t, `
		ct.vars { speaker = ct.nobody, order = {} }
		ct.action { label = "Request Floor", run = function() ct.set_personal("hand", true) end }
		ct.poll { label = "Take", set = function(s, p) return { speaker = p.initiator } end }
		ct.poll { label = "Jump", set = function(s, p) return { order = { p.initiator } } end }
		ct.media(function() return { talk = ct.anyone } end)
		require("membership").offer("pass-always")`, session.Open).trio()
	shown := func(want ...ID) {
		t.Helper()
		equal(t, "the queue", fmt.Sprint(alice.snapshot().Queue), fmt.Sprint(want))
	}
	for _, n := range []*node{carol, alice, bob} {
		n.do(Floor{Want: true})
	}
	shown(carol.id, alice.id, bob.id)
	bob.ask("Jump")
	shown(bob.id, carol.id, alice.id)
	carol.ask("Take")
	shown(bob.id, alice.id)
	equal(t, "the speaker's cue", slices.Contains(carol.said, "cue granted"), true)
	equal(t, "a cue for one who may merely send", slices.Contains(bob.said, "cue granted"), false)
	alice.ask("Change Policy", "policy", "chaired")
	shown()
}
