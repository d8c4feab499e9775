package splice

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
)

const (
	packetTime  = 20 * time.Millisecond
	packetTicks = 160
	hold        = 500 * time.Millisecond
)

// A bench is a Splicer in simulated time, whose counters are about to wrap.
type bench struct {
	*testing.T
	*Splicer[string]
	now  time.Time
	last rtp.Header
}

func newBench(t *testing.T, isEntry func(*rtp.Packet) bool) *bench {
	start := rtp.Header{SSRC: 7, SequenceNumber: 65534, Timestamp: 1<<32 - 200}
	config := Config{Rate: func(uint8) int { return 8000 }, Hold: hold, MarkCuts: true, IsEntry: isEntry, Start: start}
	start.SequenceNumber--
	return &bench{t, New[string](config), time.Unix(1e9, 0), start}
}

type talker struct {
	name      string
	favoured  bool
	sequence  uint16
	timestamp uint32
}

func (k *talker) next() *rtp.Packet {
	k.sequence++
	k.timestamp += packetTicks
	return &rtp.Packet{Header: rtp.Header{SSRC: 99, SequenceNumber: k.sequence, Timestamp: k.timestamp, CSRC: []uint32{1}}}
}

// An outcome says how a packet's header differs from that of the last one passed.
type outcome struct {
	passed   bool
	sequence int16
	ticks    int32
	marker   bool
}

var (
	refused = outcome{}
	follows = outcome{true, 1, packetTicks, false}
	opening = outcome{true, 1, 0, true}
)

func cutAfter(d time.Duration) outcome { return outcome{true, 1, int32(d * 8000 / time.Second), true} }

func (b *bench) offer(wait time.Duration, k *talker, p *rtp.Packet) outcome {
	b.now = b.now.Add(wait)
	if !b.Pass(k.name, k.favoured, p, b.now) {
		return refused
	}
	if p.SSRC != 7 || len(p.CSRC) != 0 {
		b.Fatalf("the source shows through: %v", p)
	}
	o := outcome{true, int16(p.SequenceNumber - b.last.SequenceNumber), int32(p.Timestamp - b.last.Timestamp), p.Marker}
	b.last = p.Header
	return o
}

func (b *bench) expect(wait time.Duration, k *talker, p *rtp.Packet, want outcome) {
	b.Helper()
	if got := b.offer(wait, k, p); got != want {
		b.Fatalf("%s's packet: got %+v, want %+v", k.name, got, want)
	}
}

func talkers() (alice, bob *talker) {
	return &talker{name: "alice", sequence: 65533, timestamp: 1<<32 - 400}, &talker{name: "bob", sequence: 30000, timestamp: 1 << 31}
}

func TestAHandOffKeepsTheClock(t *testing.T) {
	b := newBench(t, nil)
	alice, bob := talkers()
	b.expect(0, alice, alice.next(), opening)
	b.expect(packetTime, alice, alice.next(), follows)
	b.expect(0, bob, bob.next(), refused)
	b.Release("bob")
	b.expect(0, bob, bob.next(), refused)
	b.Release("alice")
	b.expect(70*time.Millisecond, bob, bob.next(), cutAfter(70*time.Millisecond))
	b.expect(packetTime, bob, bob.next(), follows)
}

func TestOfTwoSpeakersTheFirstStaysUnlessTheOtherIsFavoured(t *testing.T) {
	b := newBench(t, nil)
	alice, bob := talkers()
	b.expect(0, alice, alice.next(), opening)
	b.expect(hold-1, bob, bob.next(), refused)
	b.expect(1, bob, bob.next(), cutAfter(hold))
	alice.favoured = true
	b.expect(packetTime, alice, alice.next(), cutAfter(packetTime))
	b.expect(0, bob, bob.next(), refused)
}

func TestLossAndDisorderShowButNotAcrossACut(t *testing.T) {
	b := newBench(t, nil)
	alice, _ := talkers()
	straggler := alice.next()
	b.expect(0, alice, alice.next(), opening)
	b.expect(0, alice, straggler, refused)
	late := alice.next()
	b.expect(packetTime, alice, alice.next(), outcome{true, 2, 2 * packetTicks, false})
	b.expect(0, alice, late, outcome{true, -1, -packetTicks, false})
}

func TestASourceThatRestartsUnderOneNameIsCut(t *testing.T) {
	for name, restart := range map[string]func(*talker){
		"far ahead":       func(k *talker) { k.sequence += 20000 },
		"a little behind": func(k *talker) { k.sequence -= 5 },
		"another time":    func(k *talker) { k.timestamp += 1 << 30 },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, nil)
			alice, _ := talkers()
			b.expect(0, alice, alice.next(), opening)
			restart(alice)
			b.expect(time.Second, alice, alice.next(), cutAfter(time.Second))
			b.expect(packetTime, alice, alice.next(), follows)
		})
	}
}

func TestVideoIsCutAtTheNextKeyFrame(t *testing.T) {
	key := false
	b := newBench(t, func(*rtp.Packet) bool { return key })
	alice, bob := talkers()
	b.expect(0, alice, alice.next(), refused)
	key = true
	b.expect(packetTime, alice, alice.next(), opening)
	key = false

	b.Release("alice") // and at once unmuted, as when ct repeats its state
	b.expect(packetTime, alice, alice.next(), follows)

	bob.favoured = true
	b.expect(0, bob, bob.next(), refused)
	b.expect(packetTime, alice, alice.next(), follows)
	key = true
	b.expect(packetTime, bob, bob.next(), cutAfter(packetTime))

	key = false
	b.Release("bob")
	for range maxEntryWait / packetTime {
		b.expect(packetTime, alice, alice.next(), refused)
	}
	b.expect(packetTime, alice, alice.next(), cutAfter(maxEntryWait+packetTime))
}

// Each new speaker's first packets may have been held back, and so be older than the last one's.
func TestThousandsOfHandOffsBreakNothingAndGatherNoDelay(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	b := newBench(t, nil)
	start, ticks := b.now, int64(0)
	for turn := range 5000 {
		k := &talker{name: string(rune('a' + turn%3)), sequence: uint16(random.Uint32()), timestamp: random.Uint32()}
		wait := time.Duration(random.IntN(800)-200) * time.Millisecond
		if turn == 0 {
			wait = 0
		}
		for i := range 1 + random.IntN(100) {
			got := b.offer(wait, k, k.next())
			if i > 0 && got != follows || i == 0 && turn > 0 && (got.sequence != 1 || got.ticks < packetTicks || !got.marker) {
				t.Fatalf("turn %d, packet %d: %+v", turn, i, got)
			}
			ticks, wait = ticks+int64(got.ticks), packetTime
		}
		if lead := time.Duration(ticks)*time.Second/8000 - b.now.Sub(start); lead < -time.Millisecond || lead > 2*time.Second {
			t.Fatalf("turn %d: the timestamps are %v ahead of the clock", turn, lead)
		}
		b.Release(k.name)
	}
}

// Real streams in these formats pass through the gate's tests. These are the layouts that
// ffmpeg's do not reach.
func TestIsEntry(t *testing.T) {
	for _, c := range []struct {
		format, what, payload string
		want                  bool
	}{
		{"h264", "an IDR picture's first fragment", "\x7c\x85\x88", true},
		{"h264", "its next fragment", "\x7c\x05\x88", false},
		{"h264", "its second slice", "\x65\x40", false},
		{"h264", "a delimiter, then parameters", "\x78\x00\x02\x09\x10\x00\x02\x67\x42", true},
		{"h264", "a delimiter, then a P slice", "\x78\x00\x02\x09\x30\x00\x02\x41\x9a", false},
		{"h265", "a CRA picture's first fragment", "\x62\x01\x95\xac", true},
		{"h265", "a trailing picture's", "\x62\x01\x81\xd0", false},
		{"vp8", "the middle of a frame", "\x00\x00\x00\x00", false},
		{"vp9", "the middle of a key frame", "\x00\x00", false},
		{"av1", "anything", "", true},
	} {
		if got := IsEntry(c.format, []byte(c.payload)); got != c.want {
			t.Errorf("%s, %s: got %v", c.format, c.what, got)
		}
	}
}

func TestSeamBreaksTheLinkOfOnePicture(t *testing.T) {
	var seam Seam
	seam.Open()
	for _, c := range []struct {
		what       string
		timestamp  uint32
		sent, want string
	}{
		{"parameters", 9, "\x40\x01\x0c", "\x40\x01\x0c"},
		{"two slices in an aggregate", 9, "\x60\x01\x00\x02\x2a\x01\x00\x02\x2a\x01", "\x60\x01\x00\x02\x20\x01\x00\x02\x20\x01"},
		{"a first fragment", 9, "\x62\x01\x95\x2a", "\x62\x01\x90\x2a"},
		{"a leading picture", 8, "\x10\x01\xaa", "\x10\x01\xaa"},
		{"a last fragment, late", 9, "\x62\x01\x55\x2a", "\x62\x01\x50\x2a"},
		{"a whole slice", 9, "\x2a\x01\x2c", "\x20\x01\x2c"},
		{"the next key frame", 34, "\x2a\x01\xac", "\x2a\x01\xac"},
	} {
		p := &rtp.Packet{Header: rtp.Header{Timestamp: c.timestamp}, Payload: []byte(c.sent)}
		if !seam.Mend("h265", p) || string(p.Payload) != c.want {
			t.Errorf("%s: got %x", c.what, p.Payload)
		}
	}
}

func FuzzIsEntry(f *testing.F) {
	f.Add([]byte("\x78\xff\xff\x67"))
	f.Add([]byte("\x60\x01\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		for _, format := range []string{"h264", "h265", "vp8", "vp9"} {
			if IsEntry(format, payload) && len(payload) == 0 {
				t.Errorf("%s starts with nothing", format)
			}
			var seam Seam
			seam.Open()
			p := &rtp.Packet{Payload: slices.Clone(payload)}
			if seam.Mend(format, p); IsEntry(format, p.Payload) != IsEntry(format, payload) {
				t.Errorf("%s: mending made or unmade an entry", format)
			}
		}
	})
}
