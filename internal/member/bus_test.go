package member

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/session"
)

func TestHandOffMutesFirst(t *testing.T) {
	alice, bob, carol := newLAN(t, "chaired", session.Open).trio()
	carol.tool("sending audio 7")
	alice.grant(bob)
	alice.said, bob.said = nil, nil
	alice.grant(carol)
	b, c := string(bob.id), string(carol.id)
	sameLines(t, alice.said, "mute "+b, "source "+c+" audio 7 10.0.0.3", "unmute "+c)
	equal(t, "bob's cue", bob.said[len(bob.said)-1], "cue lost")
	equal(t, "carol's cue", carol.said[len(carol.said)-1], "cue granted")
}

func TestHelloIsAnsweredWithEverything(t *testing.T) {
	alice, bob, _ := newLAN(t, `
		ct.poll { label = "Go", pass = function(s, p)
			ct.confbus("unmute", "all")
			ct.confbus("mute", p.initiator)
			ct.confbus("select_format", "gsm", 4)
		end }`, session.Ticket).trio()
	bob.tool("sending video 9 0011223344556677")
	bob.ask("Go")
	alice.do(Volume{"bob", 50})
	b := string(bob.id)
	sameLines(t, alice.tool("hello"),
		"coordinator "+string(alice.id), "rekey", "select_format gsm 4", "channels 0 0", "volume "+b+" 50",
		"source "+b+" video 9 10.0.0.2 0011223344556677", "unmute all", "mute "+b)
}

func TestSuspendAndResume(t *testing.T) {
	alice, bob, carol := newLAN(t, "open", session.Open).trio()
	bob.do(Suspend{})
	bob.hears()
	alice.hears(alice, carol)
	alice.ask("Change Audio to Low")
	equal(t, "the question on hold", last[Query](bob).Label, "Change Audio to Low")
	bob.do(Resume{})
	alice.hears(alice, bob, carol)
	bob.hears(alice, bob, carol)
}

// owner asks a member whose a source is, as a tool would.
func (n *node) owner(source string) (id ID) {
	for _, line := range n.tool("who " + source) {
		if words := strings.Fields(line); strings.Join(words[2:], " ") == source {
			id = ID(words[1])
		}
	}
	return id
}

func TestARetiredSourceIsLeftToItsOtherUser(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, _ := l.trio()
	dave := l.add("dave", func(c *Config) { c.Address = bob.config.Address })
	bob.tool("sending audio 7")
	l.run(3 * time.Second)
	dave.tool("sending audio 7")
	bob.tool("sending audio 8")
	bob.tool("retired audio 7")
	l.run(3 * time.Second)
	equal(t, "the owner of the old SSRC", alice.owner("audio 7 10.0.0.2"), dave.id)
	equal(t, "the owner of the new", alice.owner("audio 8 10.0.0.2"), bob.id)
}

func TestSourceIsNotTakenFromItsOwner(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, carol := l.trio()
	mallory := l.add("mallory", func(c *Config) { c.Address = bob.config.Address })
	bob.tool("sending audio 7")
	l.run(3 * time.Second)
	carol.tool("sending audio 7")
	mallory.tool("sending audio 7")
	l.run(3 * time.Second)
	equal(t, "the owner at bob's address", alice.owner("audio 7 10.0.0.2"), bob.id)
	equal(t, "the owner at carol's", alice.owner("audio 7 10.0.0.3"), carol.id)
	equal(t, "the owner of the same SSRC in video", alice.owner("video 7 10.0.0.3"), "")

	alice.said = nil
	bob.do(Quit{})
	sameLines(t, alice.said, "forget "+string(bob.id), "source "+string(mallory.id)+" audio 7 10.0.0.2")
}

func TestDirectAliveBeatsACopy(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, bob, carol := l.trio()
	home, elsewhere := bob.config.Address, netip.MustParseAddr("10.9.9.9")
	bob.tool("sending audio 7")
	l.run(3 * time.Second)
	bob.config.Address = elsewhere // from now on only copies arrive
	l.run(10 * time.Second)
	equal(t, "the owner at the signed address", alice.owner("audio 7 10.0.0.2"), bob.id)
	equal(t, "the owner at the copier's", alice.owner("audio 7 10.9.9.9"), "")

	// To a newcomer the copies are all there is, as behind a relay, until the
	// member whose address it is claims the pair.
	dave := l.add("dave")
	l.run(5 * time.Second)
	equal(t, "the owner behind a relay", dave.owner("audio 7 10.9.9.9"), bob.id)
	carol.SetAddress(l.now, elsewhere)
	carol.tool("sending audio 7")
	l.run(5 * time.Second)
	equal(t, "the owner once claimed directly", dave.owner("audio 7 10.9.9.9"), carol.id)
	bob.config.Address = home
	l.run(5 * time.Second)
	equal(t, "the owner once heard directly", dave.owner("audio 7 10.0.0.2"), bob.id)
}

func TestRestartsDoNotPileUpSources(t *testing.T) {
	alice, bob, _ := newLAN(t, "open", session.Open).trio()
	for _, ssrc := range []string{"1", "2", "3", "1", "4", "5"} {
		bob.tool("sending audio " + ssrc)
	}
	bob.lan.run(3 * time.Second)
	for ssrc, want := range map[string]ID{"1": bob.id, "2": "", "3": "", "4": bob.id, "5": bob.id} {
		equal(t, "the owner of "+ssrc, alice.owner("audio "+ssrc+" 10.0.0.2"), want)
	}
}

func TestMetersAndFormats(t *testing.T) {
	alice, bob, _ := newLAN(t, "open", session.Open).trio()
	b := string(bob.id)
	for _, line := range []string{"level " + b + " 40", "quality " + b + " 2.5 12", "focus " + b, "level " + b + " NaN", "quality " + b + " -1 0"} {
		alice.tool(line)
	}
	shown := alice.snapshot().Members[1]
	equal(t, "bob's link", *shown.Link, Link{2.5, 12})
	shown.Link = nil
	equal(t, "bob", shown, Person{ID: bob.id, Name: "bob", Heard: true, Focus: true, Level: 40, Volume: 100})

	bob.tool("formats send opus pcmu martian")
	bob.lan.run(2 * time.Second)
	if send, receive := (host{alice.Member}).Formats(bob.id); !slices.Equal(send, []string{"pcmu", "opus"}) || receive != nil {
		t.Errorf("bob sends %v and receives %v", send, receive)
	}
	alice.tool("no_input")
	equal(t, "no input", alice.snapshot().NoInput, true)
	alice.tool("hello")
	equal(t, "no input, once a new tool has come", alice.snapshot().NoInput, false)
	alice.tool("level " + b + " 0")
	equal(t, "the turn", last[Turn](alice), Turn{Member: bob.id, Name: "bob", Over: true, Seconds: 2})
}

func FuzzBus(f *testing.F) {
	for _, line := range []string{"hello", "sending audio 1 0011223344556677", "formats send gsm", "who audio 1 ::1", "level x", "notice", "request_floor"} {
		f.Add(line)
	}
	alice, _, _ := newLAN(f, "token", session.Open).trio()
	f.Fuzz(func(t *testing.T, line string) {
		words := strings.Split(line, " ")
		alice.ReceiveBus(alice.lan.now, confbus.Message{Verb: words[0], Args: words[1:]})
		alice.Drain()
		me, _ := alice.engine.Member(alice.id)
		equal(t, "the announced info", me.Info, alice.tools.published)
	})
}

func FuzzInfo(f *testing.F) {
	f.Add(info{1, 3, netip.MustParseAddr("fd00::1"), []source{{0, 7, "saltsalt"}, {1, 8, ""}}}.encode())
	f.Add("\x00\x00\xff")
	f.Fuzz(func(t *testing.T, wire string) {
		encoded := decodeInfo(wire).encode()
		equal(t, "the info read again", decodeInfo(encoded).encode(), encoded)
		if len(encoded) > agreement.MaxInfo {
			t.Errorf("the info has %d bytes", len(encoded))
		}
	})
}

func TestInfoOnTheWire(t *testing.T) {
	in := info{formatsOf([]string{"pcmu", "opus"}), formatsOf([]string{"gsm"}), netip.MustParseAddr("10.0.0.2"), []source{{1, 258, "saltsalt"}}}
	equal(t, "the info", in.encode(), "\x41\x04\x04\x0a\x00\x00\x02\x18\x00\x00\x01\x02saltsalt")
	equal(t, "formats that ct knows", len(formatNames), len(session.AudioNames()))
	equal(t, "their names", len(formatsOf(session.AudioNames()).names()), len(formatNames))
}
