package mixer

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
	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/rtpmedia/internal/capture"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
)

// This file runs the whole path, from microphones to one listener's mix, in simulated time.

const (
	rate  = 8000
	frame = 160
)

var (
	address = netip.MustParseAddr("10.0.0.1")
	formats = []capture.Format{
		{PayloadType: 0, Format: codec.Format{Name: "pcmu", Rate: 8000}},
		{PayloadType: 3, Format: codec.Format{Name: "gsm", Rate: 8000}},
		{PayloadType: 5, Format: codec.Format{Name: "dvi4", Rate: 8000}},
		{PayloadType: 96, Format: codec.Format{Name: "l16", Rate: 48000}},
	}
)

// room is a listener and some speakers, on a network with no delay.
type room struct {
	tb       testing.TB
	now      time.Time
	key      []byte
	mixer    *Mixer
	listener *member
	speakers []*member
	pcm      []int16
	focus    []string
	board    health.Board
	told     []string
}

type member struct {
	*endpoint.Endpoint
	room      *room
	heartbeat []string
	source    string
	capture   *capture.Capture
	sound     []int16 // looped
	position  int
}

func newRoom(tb testing.TB, private bool) *room {
	r := &room{tb: tb, now: time.Unix(1e9, 0), pcm: make([]int16, frame)}
	if private {
		r.key = bytes.Repeat([]byte{1}, 32)
	}
	byType := map[uint8]codec.Format{}
	for _, format := range formats {
		byType[format.PayloadType] = format.Format
	}
	r.mixer = New(Config{Rate: rate, Block: capture.Frame, Formats: byType, Say: func(words ...string) {
		if words[0] == "focus" {
			r.focus = append(r.focus, words[1])
		}
	}})
	r.listener = r.join("me")
	return r
}

func (r *room) join(name string) *member {
	m := &member{room: r, heartbeat: []string{"coordinator", name}}
	config := endpoint.Config{Kind: "audio", Network: m, Listener: r.mixer,
		Notice: func(sentence string) { r.told = append(r.told, sentence) }, Random: rand.New(rand.NewPCG(1, r.seed(name)))}
	if r.key != nil {
		config.Key = func() ([]byte, error) { return r.key, nil }
	}
	m.Endpoint = endpoint.New(config)
	m.tell("coordinator "+name, "mute all")
	return m
}

func (m *member) Report(change health.Change) {
	if m.room.board.Apply(change) {
		m.room.told = append(m.room.told, change.Cause)
	}
}

func (r *room) seed(name string) uint64 { return uint64(len(r.speakers)<<8 | len(name)) }

// speaker adds a member who may talk. The listener knows them, and has them muted.
func (r *room) speaker(name string, sound []int16) *member {
	m := r.join(name)
	var err error
	m.capture, err = capture.New(capture.Config{Rate: rate, Formats: formats, Timestamp: 1<<32 - 1000,
		Sender: m, Say: func(...string) {}, Report: m.Report})
	if err != nil {
		r.tb.Fatal(err)
	}
	m.sound, r.speakers = sound, append(r.speakers, m)
	m.tell("unmute " + name)
	r.listener.tell(m.source)
	return m
}

func (m *member) Tune(int, []int)       {}
func (m *member) WriteRTCP(int, []byte) {}

func (m *member) WriteRTP(datagram []byte) {
	m.room.listener.ReceiveRTP(0, datagram, address, m.room.now)
}

func (m *member) Say(words ...string) {
	if words[0] == "sending" {
		m.source = fmt.Sprint("source ", m.Me(), " audio ", words[2], " ", address, " ", strings.Join(words[3:], ""))
	}
}

func (m *member) tell(messages ...string) {
	for _, message := range messages {
		words := strings.Fields(message)
		m.Bus(words, m.room.now)
		if m.capture != nil {
			m.capture.Bus(words, m.room.now)
		} else {
			m.room.mixer.Bus(words)
		}
	}
}

// step runs for one frame, and returns what the listener hears in it.
func (r *room) step() []int16 {
	r.now = r.now.Add(capture.Frame)
	for _, m := range r.speakers {
		m.Bus(m.heartbeat, r.now)
		m.capture.Write(m.sound[m.position:][:frame], r.now)
		m.position = (m.position + frame) % len(m.sound)
	}
	r.listener.Bus(r.listener.heartbeat, r.now)
	r.listener.Tick(r.now)
	r.mixer.Mix(r.pcm, r.now)
	return r.pcm
}

func (r *room) run(frames int) (heard []int16) {
	for range frames {
		heard = append(heard, r.step()...)
	}
	return heard
}

func tone(hertz, amplitude float64) []int16 { return soundtest.Tone(hertz, amplitude, rate, rate) }

func steady(value int16) []int16 { return slices.Repeat([]int16{value}, frame) }

func TestTwoSpeakersAreNeverMixedAcrossAHandOff(t *testing.T) {
	for seed := range uint64(20) {
		r, random := newRoom(t, seed%2 == 1), rand.New(rand.NewPCG(seed, 0))
		names := []string{"above", "below"}
		r.speaker(names[0], steady(8000)).tell("select_format pcmu 4")
		r.speaker(names[1], steady(-8000))
		for turn := range 30 {
			r.listener.tell("mute "+names[(turn+1)%2], "unmute "+names[turn%2])
			heard, sign := r.run(1+random.IntN(20)), int16(1-turn%2*2)
			// A mix of the two would cancel, and a leftover would have the wrong sign.
			if slices.ContainsFunc(heard, func(s int16) bool { return s*sign < 0 }) ||
				len(heard) > 12*frame && heard[len(heard)-1]*sign < 7500 {
				t.Fatalf("seed %d, turn %d: %s is not heard alone", seed, turn, names[turn%2])
			}
		}
	}
}

func TestALateGrantLosesNoSyllableAndTheDelayIsMadeUp(t *testing.T) {
	r := newRoom(t, false)
	syllable := tone(700, 8000)[:5*frame]
	r.speaker("bob", slices.Concat(syllable, tone(210, 8000)[5*frame:], slices.Repeat(tone(210, 8000), 4)))
	r.run(20)
	r.listener.tell("unmute bob")
	if snr := soundtest.SNR(syllable, r.run(10), frame); snr < 30 {
		t.Errorf("the first syllable has an SNR of %.0f dB", snr)
	}
	r.run(220)
	if snr := soundtest.SNR(syllable, r.run(10), 2*frame); snr < 30 {
		t.Errorf("five seconds on, the sound is still late: SNR %.0f dB", snr)
	}
}

// The sound is a slow ramp, so that any stretch that is skipped shows as missing values.
func TestAFormatChangeLosesAtMostOnePacketTime(t *testing.T) {
	const slope = 2
	ramp := make([]int16, rate)
	for i := range ramp {
		ramp[i] = int16(1000 + slope*i)
	}
	framesOf := map[string]int{"pcmu 1": 1, "pcmu 4": 4, "dvi4 2": 2, "l16 1": 1}
	for from, frames := range framesOf {
		for to := range framesOf {
			r := newRoom(t, false)
			bob := r.speaker("bob", ramp)
			bob.tell("select_format " + from)
			r.listener.tell("unmute bob")
			heard := r.run(22)
			bob.tell("select_format " + to)
			heard = append(heard, r.run(25)...)

			// Concealment and ringing pass through values too, but do not dwell on them.
			const step = 512 // the coarsest that PCMU gets here
			var dwell [64]int
			for _, s := range heard {
				dwell[max(s, 0)/step]++
			}
			missing := 0
			for _, n := range dwell[2000/step+1 : 13000/step] {
				missing += max(step/slope-n, 0)
			}
			// Shorter packets bring a shorter delay, and getting there skips a little.
			if missing > frames*frame {
				t.Errorf("from %s to %s: %d samples are lost", from, to, missing)
			}
		}
	}
}

func TestLoudVoicesAreMixedWithoutClipping(t *testing.T) {
	r := newRoom(t, false)
	for i := range 8 {
		r.speaker(fmt.Sprint("m", i), tone(400, 30000))
	}
	r.listener.tell("unmute all", "volume m0 200")
	heard := r.run(30)[5*frame:]
	if impurity := soundtest.Impurity(heard, 400, rate); impurity > -30 || slices.Max(heard) < 30000 {
		t.Errorf("distortion of %.0f dB at a peak of %d", impurity, slices.Max(heard))
	}
	r.listener.tell("mute all", "unmute m1", "volume m1 50")
	r.run(100)
	if got := soundtest.Amplitude(r.run(10), 400, rate); got < 14500 || got > 15500 {
		t.Errorf("one voice at half volume has the amplitude %.0f", got)
	}
}

func TestTheFocusMovesOnlyToAClearlyLouderSpeaker(t *testing.T) {
	r := newRoom(t, false)
	r.listener.tell("unmute all")
	for i, amplitude := range []float64{100, 3000, 4000, 12000} {
		r.speaker(fmt.Sprint("m", i), tone(400, amplitude))
		r.run(50)
	}
	if !slices.Equal(r.focus, []string{"m1", "m3"}) {
		t.Errorf("the focus went to %q", r.focus)
	}
}

func TestCuesRiseAndFall(t *testing.T) {
	for cue, notes := range map[string][2]float64{"granted": {587, 880}, "lost": {880, 587}} {
		r := newRoom(t, false)
		r.listener.tell("cue " + cue)
		heard := r.run(10)
		if soundtest.Amplitude(heard[:560], notes[0], rate) < 1500 || soundtest.Amplitude(heard[560:1120], notes[1], rate) < 1500 ||
			slices.Max(heard[1120:]) != 0 {
			t.Errorf("cue %s is not %v Hz", cue, notes)
		}
	}
}

// busyRoom has reached its steady state, with some speakers heard and others muted.
func busyRoom(tb testing.TB, private bool, heard, muted int) *room {
	r := newRoom(tb, private)
	for i := range heard + muted {
		if r.speaker(fmt.Sprint("m", i), tone(float64(200+10*i), 3000)); i < heard {
			r.listener.tell(fmt.Sprint("unmute m", i))
		}
	}
	r.run(100)
	return r
}

// Link reports and RTCP do allocate, once in a second or more, which averages to 0 here.
func TestNothingIsAllocatedForAPacket(t *testing.T) {
	for _, private := range []bool{false, true} {
		r := busyRoom(t, private, 8, 8)
		if n := testing.AllocsPerRun(500, func() { r.step() }); n != 0 {
			t.Errorf("private %v: %v allocations for 16 packets", private, n)
		}
	}
}

// BenchmarkPath times 20 ms of capturing, sending, receiving and mixing PCMU.
func BenchmarkPath(b *testing.B) {
	for _, private := range []bool{false, true} {
		for _, heard := range []int{1, 8} {
			b.Run(fmt.Sprintf("private=%v/heard=%d", private, heard), func(b *testing.B) {
				r := busyRoom(b, private, heard, 0)
				b.ReportAllocs()
				for b.Loop() {
					r.step()
				}
			})
		}
	}
}

// BenchmarkMutedPacket times the dropping of one packet from one of 100 muted senders.
func BenchmarkMutedPacket(b *testing.B) {
	r := newRoom(b, true)
	datagram := append([]byte{0x80}, make([]byte, 191)...)
	for i := range 100 {
		r.listener.tell(fmt.Sprintf("source m%d audio %[1]d %v 0102030405060708", i, address))
	}
	b.ReportAllocs()
	for b.Loop() {
		datagram[11], r.now = (datagram[11]+1)%100, r.now.Add(capture.Frame/100)
		r.listener.ReceiveRTP(0, datagram, address, r.now)
	}
}
