package endpoint

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/follow"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

const ms = time.Millisecond

var home = netip.MustParseAddr("10.0.0.1")

// tool is an endpoint with a clock of its own and a record of all that it did.
type tool struct {
	*Endpoint
	name    string
	now     time.Time
	key     []byte
	said    []string
	board   health.Board
	events  []string // payloads delivered, and "-" for a silence
	rtp     []byte   // the last sent
	reports []sentReport
}

type sentReport struct {
	channel  int
	datagram []byte
}

func newTool(name string, key []byte) *tool {
	t := &tool{name: name, now: time.Unix(1e9, 0), key: key}
	config := Config{Kind: "audio", Rates: map[uint8]int{0: 8000}, Network: t, Listener: t,
		Notice: func(sentence string) { t.Say("notice", sentence) },
		Random: rand.New(rand.NewPCG(uint64(name[0]), 0))}
	if key != nil {
		config.Key = func() ([]byte, error) { return t.key, nil }
	}
	t.Endpoint = New(config)
	t.tell("coordinator "+name, "mute all")
	return t
}

func (t *tool) Tune(int, []int)          {}
func (t *tool) WriteRTP(datagram []byte) { t.rtp = slices.Clone(datagram) }
func (t *tool) WriteRTCP(channel int, datagram []byte) {
	t.reports = append(t.reports, sentReport{channel, datagram})
}
func (t *tool) Say(words ...string) { t.said = append(t.said, strings.Join(words, " ")) }
func (t *tool) Report(c health.Change) {
	if t.board.Apply(c) && !c.Cleared {
		t.Say("fault", c.Name, c.Cause)
	}
}
func (t *tool) Silence(*Source) { t.events = append(t.events, "-") }
func (t *tool) Packet(_ *Source, p *rtp.Packet, _ time.Time) {
	t.events = append(t.events, string(p.Payload))
}

func (t *tool) tell(messages ...string) {
	for _, message := range messages {
		t.Bus(strings.Fields(message), t.now)
	}
	t.Tick(t.now)
}

// pass lets time go by with the coordinator alive.
func (t *tool) pass(d time.Duration) {
	for ; d > 0; d -= 20 * ms {
		t.now = t.now.Add(20 * ms)
		t.tell("coordinator " + t.name)
	}
}

func (t *tool) count(prefix string) (n int) {
	for _, message := range t.said {
		if strings.HasPrefix(message, prefix) {
			n++
		}
	}
	return n
}

func (t *tool) expect(test *testing.T, want string) {
	test.Helper()
	if got := strings.Join(t.events, " "); got != want {
		test.Errorf("%s got %q, want %q", t.name, got, want)
	}
}

// speaks sends a packet for each word, 20 ms apart.
func (t *tool) speaks(to *tool, words string) {
	for word := range strings.FieldsSeq(words) {
		t.Send(Outgoing{Payload: []byte(word), Timestamp: uint32(t.now.UnixMilli() * 8)}, t.now)
		to.ReceiveRTP(0, slices.Clone(t.rtp), home, to.now)
		t.pass(20 * ms)
		to.pass(20 * ms)
	}
}

// inEachSession runs a test in an open and a private session. Bob may talk, and
// source is the message that ties his source to him.
func inEachSession(t *testing.T, test func(t *testing.T, bob, carol *tool, source string)) {
	for name, key := range map[string][]byte{"open": nil, "private": bytes.Repeat([]byte{1}, 32)} {
		t.Run(name, func(t *testing.T) {
			bob := newTool("bob", key)
			bob.tell("unmute bob")
			ssrc, salt, _ := strings.Cut(strings.TrimPrefix(bob.said[0], "sending audio "), " ")
			test(t, bob, newTool("carol", key), fmt.Sprint("source bob audio ", ssrc, " ", home, " ", salt))
		})
	}
}

func TestTheFirstSyllableWaitsForItsGrant(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		bob.speaks(carol, "one two")
		carol.tell(source)
		bob.speaks(carol, "three")
		carol.expect(t, "")
		carol.tell("unmute bob")
		bob.speaks(carol, "four")
		carol.expect(t, "one two three four")
		if carol.count("who audio") != 1 || carol.held != 0 {
			t.Errorf("said %q and still holds %d bytes", carol.said, carol.held)
		}
	})
}

func TestWhatWasSaidWithoutTheFloorIsNeverHeard(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		carol.tell(source)
		bob.speaks(carol, strings.Repeat("aside ", 30))
		carol.tell("unmute bob")
		bob.speaks(carol, "granted")
		carol.tell("mute bob")
		bob.speaks(carol, "revoked")
		carol.tell("unmute bob")
		carol.tell("mute bob")
		carol.pass(time.Second)
		bob.speaks(carol, "old")
		carol.pass(holdTime)
		carol.tell("unmute bob")
		carol.expect(t, "granted -")
	})
}

func TestTheSpeakersSSRCFromAnotherAddressIsNotHeard(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		carol.tell(source, "unmute all")
		bob.Send(Outgoing{Payload: []byte("forged")}, bob.now)
		carol.ReceiveRTP(0, bob.rtp, home.Next(), carol.now)
		bob.speaks(carol, "true")
		carol.expect(t, "true")
	})
}

func TestAReplayOfTheStateDoesNotInterrupt(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		for range 2 {
			carol.tell("mute all", source, "unmute bob")
			bob.speaks(carol, "on")
		}
		carol.expect(t, "on on")
	})
}

func TestAFloodOfStrangersIsBoundedAndTheSpeakerGetsThrough(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		for ssrc := range uint32(5000) {
			packet := rtp.Packet{Header: rtp.Header{Version: 2, SSRC: ssrc}, Payload: make([]byte, 8000)}
			datagram, _ := packet.Marshal()
			carol.ReceiveRTP(0, datagram, home, carol.now)
		}
		if len(carol.sources) > maxMuted || carol.held > maxHeld || carol.count("who") != maxQuestions {
			t.Errorf("%d sources, %d bytes, %d questions", len(carol.sources), carol.held, carol.count("who"))
		}
		carol.tell(source, "unmute bob")
		bob.speaks(carol, "heard")
		carol.pass(idleLimit + 2*choreInterval)
		carol.expect(t, "heard -")
		if len(carol.sources) != 0 || carol.held != 0 {
			t.Errorf("%d sources and %d bytes are left", len(carol.sources), carol.held)
		}
	})
}

func TestReportsDescribeBothEnds(t *testing.T) {
	inEachSession(t, func(t *testing.T, bob, carol *tool, source string) {
		carol.tell(source, "unmute bob")
		for len(bob.reports) < 2 {
			bob.speaks(carol, "word word word")
			bob.speaks(newTool("nobody", nil), "lost")
			carol.pass(20 * ms)
		}
		carol.ReceiveRTCP(0, bob.reports[1].datagram, home, carol.now)
		bob.speaks(carol, "word")
		block, _ := carol.sources[follow.OriginOf(bob.ssrc, home)].reception.Block(bob.ssrc, carol.now)
		if block.LastSenderReport == 0 || block.Jitter != 0 || carol.count("quality bob 2") == 0 {
			t.Errorf("block %+v, and said %q", block, carol.said)
		}
		if readable := bytes.Contains(bob.reports[1].datagram, []byte("bob")); readable == bob.private() {
			t.Errorf("the CNAME is readable: %v", readable)
		}
	})
}

func TestAChannelIsGreetedAtOnceAndLeftWithABye(t *testing.T) {
	bob := newTool("bob", nil)
	bob.tell("channels 5 0 2")
	bob.tell("channels 5 2")
	bob.Leave(bob.now)
	var got []string
	for _, sent := range bob.reports {
		packets, err := rtcp.Unmarshal(sent.datagram)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, fmt.Sprintf("%d %T", sent.channel, packets[len(packets)-1]))
	}
	want := []string{"0 *rtcp.SourceDescription", "2 *rtcp.SourceDescription", "0 *rtcp.Goodbye", "2 *rtcp.Goodbye"}
	if !slices.Equal(got, want) {
		t.Errorf("sent %q, want %q", got, want)
	}
}

func TestWithoutItsCoordinatorAToolOnlySaysHello(t *testing.T) {
	bob := newTool("bob", nil)
	bob.tell("unmute all")
	bob.now = bob.now.Add(3 * time.Second)
	for range 100 {
		if bob.Tick(bob.now); bob.Send(Outgoing{}, bob.now) || len(bob.reports) > 1 {
			t.Fatal("still sending")
		}
		bob.now = bob.now.Add(100 * ms)
	}
	if n := bob.count("hello"); n != 10 {
		t.Errorf("said hello %d times in 10 s", n)
	}
}

func TestWithoutAKeyNothingIsSent(t *testing.T) {
	bob := newTool("bob", []byte{})
	bob.tell("unmute all")
	if bob.Send(Outgoing{}, bob.now) || len(bob.reports) > 0 {
		t.Error("sent in the clear")
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x80\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x07word"))
	f.Add([]byte("\x80\xc9\x00\x01\x00\x00\x00\x07\x81\xcb\x00\x01\x00\x00\x00\x07"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for _, key := range [][]byte{nil, bytes.Repeat([]byte{1}, 32)} {
			carol := newTool("carol", key)
			carol.tell("source bob audio 7 10.0.0.1 0102030405060708", "unmute bob")
			carol.ReceiveRTP(0, slices.Clone(datagram), home, carol.now)
			carol.ReceiveRTCP(0, datagram, home, carol.now)
			if len(carol.events) > 0 && (key != nil || !bytes.HasPrefix(datagram[8:], []byte{0, 0, 0, 7})) {
				t.Fatalf("heard %q", carol.events)
			}
		}
	})
}
