package endpoint

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/report"
)

// claim returns the message that ties a tool's present source to its member.
func (t *tool) claim(at netip.Addr) string {
	return fmt.Sprintf("source %s audio %d %v %x", t.name, t.ssrc, at, t.salt)
}

func (t *tool) raised() (names string) {
	for _, c := range t.board.Conditions() {
		names += c.Name
	}
	return names
}

// meet lets time pass in which all reports arrive. While talks says so, the
// speaker sends to the first so many of the listeners.
func meet(d time.Duration, speaker *tool, talks func() bool, reached int, listeners ...*tool) {
	everyone := append([]*tool{speaker}, listeners...)
	for ; d > 0; d -= 20 * ms {
		if talks() && speaker.Send(Outgoing{Payload: []byte("word")}, speaker.now) {
			for _, to := range listeners[:reached] {
				to.ReceiveRTP(0, slices.Clone(speaker.rtp), home, to.now)
			}
		}
		for _, t := range everyone {
			t.pass(20 * ms)
		}
		for _, from := range listeners {
			for _, sent := range from.reports {
				speaker.ReceiveRTCP(sent.channel, sent.datagram, home, speaker.now)
			}
			from.reports = nil
		}
	}
}

func always() bool { return true }
func never() bool  { return false }

func TestASpeakerLearnsThatNobodyHears(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		carol.tell(source, "unmute bob")
		bob.tell(carol.claim(home))
		for i, step := range []struct {
			reached int
			then    string
			want    string
		}{{0, "", "unheard"}, {1, "", ""}, {0, "", "unheard"}, {0, "mute bob", ""}} {
			bob.tell(step.then)
			if meet(22*time.Second, bob, always, step.reached, carol); bob.raised() != step.want {
				t.Errorf("step %d: raised %q", i, bob.raised())
			}
		}
		if n := bob.count("fault"); n != 2 {
			t.Errorf("%d alarms", n)
		}
	})
}

func TestNoFalseAlarmOfBeingUnheard(t *testing.T) {
	const long = 10 * time.Minute
	for name, scene := range map[string]func(bob, carol, muting *tool){
		"in silence": func(bob, carol, muting *tool) { meet(long, bob, never, 0, carol, muting) },
		"alone":      func(bob, _, _ *tool) { meet(long, bob, always, 0) },
		"with only the member's own second tool": func(bob, _, _ *tool) {
			gate := newTool("gate", bob.key)
			gate.name = "bob"
			gate.tell("coordinator bob", "mute all")
			bob.tell(gate.claim(home))
			meet(long, bob, always, 1, gate)
		},
		"in bursts, to one of two": func(bob, carol, muting *tool) {
			random, talking := rand.New(rand.NewPCG(1, 1)), false
			meet(3*long, bob, func() bool {
				talking = talking != (random.IntN(200) == 0)
				return talking
			}, 2, carol, muting)
		},
		"to one of a crowd": func(bob, carol, muting *tool) {
			for range long / time.Minute {
				for ssrc := range uint32(500) { // muting does not know of them, and reports far more often
					datagram, _ := report.Report{SSRC: ssrc, CNAME: "crowd"}.Marshal()
					bob.ReceiveRTCP(0, datagram, home, bob.now)
					carol.ReceiveRTCP(0, datagram, home, carol.now)
				}
				meet(time.Minute, bob, always, 2, carol, muting)
			}
		},
		"to a listener whose claim the tool lacks": func(bob, carol, muting *tool) {
			bob.tell("forget carol")
			meet(long, bob, always, 2, carol, muting)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
				muting := newTool("muting", bob.key)
				muting.tell(source)
				carol.tell(source, "unmute bob")
				bob.tell(carol.claim(home), muting.claim(home))
				if scene(bob, carol, muting); bob.count("fault") > 0 {
					t.Errorf("%d alarms", bob.count("fault"))
				}
			})
		})
	}
}

func TestTwoSourcesWithOneSSRCPart(t *testing.T) {
	for name, collide := range map[string]func(bob, twin *tool){
		"by RTP":     func(bob, twin *tool) { twin.speaks(bob, "word") },
		"by RTCP":    func(bob, twin *tool) { bob.ReceiveRTCP(0, twin.reports[0].datagram, home, bob.now) },
		"by a claim": func(bob, twin *tool) { bob.tell(twin.claim(home)) },
	} {
		t.Run(name, func(t *testing.T) {
			inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
				twin := newTool("bert", bob.key) // the same first letter, so the same draws
				twin.tell("unmute bert")
				bob.tell(source) // its own claim is no collision
				if old := bob.ssrc; old != twin.ssrc {
					t.Fatal("there is no collision")
				}
				bob.reports = nil
				collide(bob, twin)
				if bob.salt == twin.salt || bob.count(fmt.Sprint("sending audio ", bob.ssrc)) == 0 ||
					bob.count(fmt.Sprint("retired audio ", twin.ssrc)) != 1 || len(bob.reports) != 2 {
					t.Errorf("said %q, with %d reports", bob.said, len(bob.reports))
				}
				carol.tell("unmute all", twin.claim(home))
				bob.speaks(carol, "one") // outruns the claim
				carol.tell(bob.claim(home))
				twin.speaks(carol, "two")
				bob.speaks(carol, "three")
				carol.expect(t, "one two three")
			})
		})
	}
}

func TestALoopOrAForgerCannotKeepTheSSRCChanging(t *testing.T) {
	bob := newTool("bob", nil)
	bob.tell("unmute bob")
	echo := func(from func() netip.Addr) (changes int) {
		bob.said = nil
		for range 3 * redrawPause / time.Second {
			bob.Send(Outgoing{}, bob.now)
			bob.ReceiveRTP(0, bob.rtp, from(), bob.now)
			bob.pass(time.Second)
		}
		return bob.count("retired")
	}
	if n := echo(func() netip.Addr { return home }); n != 1 {
		t.Errorf("a loop caused %d changes", n)
	}
	forger := home
	if n := echo(func() netip.Addr { forger = forger.Next(); return forger }); n != 3 {
		t.Errorf("a forger caused %d changes", n)
	}
}

func TestAStreamThatCannotBeDecryptedIsNamedUntilItCan(t *testing.T) {
	key := bytes.Repeat([]byte{1}, 32)
	bob, carol := newTool("bob", key), newTool("carol", bytes.Repeat([]byte{2}, 32))
	bob.tell("unmute bob")
	carol.tell(bob.claim(home), "unmute bob")
	if meet(2*time.Second, bob, always, 1, carol); carol.raised() != "" {
		t.Error("a change of key would be reported")
	}
	meet(20*time.Second, bob, always, 1, carol)
	if carol.count("fault undecryptable The audio from member bob at 10.0.0.1 is not played") != 1 {
		t.Errorf("said %q", carol.said)
	}
	carol.key = key
	carol.tell("rekey")
	if meet(20*time.Second, bob, always, 2, carol, carol); carol.raised() != "" { // each packet comes twice
		t.Errorf("%q is still raised", carol.raised())
	}
}

func TestAStreamThatNobodyClaimsIsNamedUntilItIsClaimedOrEnds(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		for i, step := range []struct {
			tell  string
			talks func() bool
			want  string
		}{{"", always, "unknown-source"}, {source, always, ""}, {"forget bob", always, "unknown-source"}, {"", never, ""}} {
			carol.tell(step.tell)
			if meet(idleLimit+2*choreInterval, bob, step.talks, 1, carol); carol.raised() != step.want {
				t.Errorf("step %d: raised %q", i, carol.raised())
			}
		}
	})
}

func TestAToolSaysThatNoMemberAnswers(t *testing.T) {
	bob := newTool("bob", nil)
	for range 10 {
		bob.now = bob.now.Add(time.Second)
		bob.Tick(bob.now)
	}
	if bob.raised() != "no-member" {
		t.Errorf("raised %q", bob.raised())
	}
	if bob.tell("coordinator bob"); bob.raised() != "" {
		t.Error("it is not cleared")
	}
}

func TestAKeyThatCouldNotBeReadIsTriedAgain(t *testing.T) {
	bob := newTool("bob", bytes.Repeat([]byte{1}, 32))
	readable := bob.config.Key
	bob.config.Key = func() ([]byte, error) { return nil, errors.New("too many open files") }
	if bob.tell("unmute all"); bob.MaySend(bob.now) || !strings.Contains(fmt.Sprint(bob.board.Conditions()), "too many open files") {
		t.Errorf("raised %v", bob.board.Conditions())
	}
	bob.config.Key = readable
	if bob.pass(2 * choreInterval); !bob.MaySend(bob.now) || bob.raised() != "" {
		t.Errorf("raised %q", bob.raised())
	}
}

func TestAListenerLearnsThatNothingArrives(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		bob.tell("unmute bob")
		carol.tell(source, "unmute bob")
		for i, step := range []struct {
			reached    int
			then, want string
		}{{1, "", ""}, {0, "", "not-arriving"}, {1, "", ""}, {0, "", "not-arriving"}, {0, "mute bob", ""}} {
			carol.tell(step.then)
			for range 22 {
				meet(time.Second, bob, always, step.reached, carol)
				for _, sent := range bob.reports {
					carol.ReceiveRTCP(sent.channel, sent.datagram, home, carol.now)
				}
				bob.reports = nil
			}
			if carol.raised() != step.want {
				t.Errorf("step %d: raised %q", i, carol.raised())
			}
		}
	})
}
