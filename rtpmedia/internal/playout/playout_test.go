package playout

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/serial"
	"pgregory.net/rapid"
)

const (
	rate  = 8000
	ms    = time.Millisecond
	block = 20 * ms
)

var (
	epoch = time.Unix(1e9, 0)
	l16   = codec.Format{Name: "l16", Rate: rate}
	tone  = soundtest.Tone(210, 8000, rate, rate)
)

// call is a sender, a network and a Buffer in simulated time. Its counters
// start just before they wrap.
type call struct {
	sound   []int16 // looped
	packet  int     // samples
	ppm     float64 // by which the sender's clock is fast
	transit func(packet int) time.Duration
	lost    func(packet int) bool

	buffer   *Buffer
	now      time.Duration
	sent     int
	late     int // packets that came after their turn
	inFlight []Packet
}

func newCall(sound []int16) *call {
	return &call{sound: sound, packet: 160, buffer: New(rate, block),
		transit: func(int) time.Duration { return 0 }, lost: func(int) bool { return false }}
}

// spoken returns when a sample reached the sender's microphone.
func (c *call) spoken(sample int) time.Duration {
	return time.Duration(float64(sample) / rate / (1 + c.ppm/1e6) * float64(time.Second))
}

// step plays one block.
func (c *call) step() []int16 {
	c.now += block
	for ; c.spoken((c.sent+1)*c.packet) <= c.now; c.sent++ {
		if c.lost(c.sent) {
			continue
		}
		payload := make([]byte, 0, 2*c.packet)
		for i := range c.packet {
			s := c.sound[(c.sent*c.packet+i)%len(c.sound)]
			payload = append(payload, byte(s>>8), byte(s))
		}
		c.inFlight = append(c.inFlight, Packet{Sequence: uint16(c.sent - 20), Timestamp: uint32(c.sent*c.packet - 5000),
			Format: l16, Payload: payload, Arrival: epoch.Add(c.spoken((c.sent+1)*c.packet) + c.transit(c.sent))})
	}
	slices.SortStableFunc(c.inFlight, func(a, b Packet) int { return a.Arrival.Compare(b.Arrival) })
	for len(c.inFlight) > 0 && !c.inFlight[0].Arrival.After(epoch.Add(c.now)) {
		c.put(c.inFlight[0])
		c.inFlight = c.inFlight[1:]
	}
	if pcm := c.pull(); pcm != nil {
		return pcm
	}
	return make([]int16, 160)
}

// put counts a packet as late if a later one has been played.
func (c *call) put(p Packet) {
	if q := &c.buffer.queue; q.started && serial.Sequence(q.latest, p.Sequence) < q.next {
		c.late++
	}
	c.buffer.Put(p)
}

// pull counts a packet as late if it is played after concealment has stood in for it.
func (c *call) pull() []int16 {
	b := c.buffer
	awaited, next := b.tape.concealing && b.adjoins(), b.queue.next
	pcm := b.Pull(160, epoch.Add(c.now))
	if awaited && b.queue.next != next {
		c.late++
	}
	return pcm
}

func (c *call) play(length time.Duration) (heard []int16) {
	for range length / block {
		heard = append(heard, c.step()...)
	}
	return heard
}

// beeping is a hum that never pauses, with a loud beep at the start of each second.
var beeping = slices.Concat(slices.Repeat([]int16{30000}, 200), tone[200:])

// delays plays beeping and returns the delay of each beep, from mouth to ear.
func (c *call) delays(length time.Duration) (delays []time.Duration) {
	last := -time.Second
	for range length / block {
		i := slices.IndexFunc(c.step(), func(s int16) bool { return s > 20000 })
		if at := c.now + time.Duration(i)*time.Second/rate; i >= 0 && at-last > 400*ms {
			second := int(at.Seconds() * (1 + c.ppm/1e6))
			delays, last = append(delays, at-c.spoken(second*rate)), at
		}
	}
	return delays
}

// steepest returns the largest step between samples, which is how a click shows.
func steepest(pcm []int16) (step float64) {
	for i := 1; i < len(pcm); i++ {
		step = max(step, math.Abs(float64(pcm[i])-float64(pcm[i-1])))
	}
	return step
}

func uniform(seed uint64, most time.Duration) func(int) time.Duration {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(int) time.Duration { return time.Duration(random.Int64N(int64(most))) }
}

func TestACleanStreamComesOutBitForBit(t *testing.T) {
	speech := soundtest.Speech(t, rate)
	for _, packet := range []int{8, 160, 240, 640} {
		c := newCall(speech)
		c.packet = packet
		heard := c.play(3 * time.Second)
		if snr := soundtest.SNR(speech, heard, 1000); snr < 200 || c.late > 0 {
			t.Errorf("packets of %d samples: SNR %.0f dB, %d late", packet, snr, c.late)
		}
	}
}

// Packets meet the listener's beat in any phase. Those that fill whole blocks
// wait only for the next beat, and others for a whole block.
func TestASteadyNetworkAddsLittleDelay(t *testing.T) {
	for packet, want := range map[int]time.Duration{160: margin + block/2, 320: margin + block/2, 240: margin + block, 80: margin + block} {
		var sum time.Duration
		const phases = 20
		for phase := range time.Duration(phases) {
			c := newCall(beeping)
			c.packet, c.transit = packet, func(int) time.Duration { return phase * ms }
			if sum += slices.Max(c.delays(5*time.Second)) - c.spoken(packet) - phase*ms; c.late > 0 {
				t.Errorf("packets of %d samples, %v in transit: %d late", packet, phase*ms, c.late)
			}
		}
		if mean := sum / phases; (mean - want).Abs() > ms {
			t.Errorf("packets of %d samples wait %v on average, want %v", packet, mean, want)
		}
	}
}

func TestALossDoesNotAddDelay(t *testing.T) {
	c := newCall(beeping)
	c.transit = func(int) time.Duration { return 10 * ms }
	c.lost = func(packet int) bool { return packet%50 == 25 }
	if delays := c.delays(5 * time.Second); len(delays) < 5 || slices.Max(delays) != delays[0] {
		t.Errorf("delays: %v", delays)
	}
}

func TestAnHourOfDriftLeavesDelayAndMemoryFlat(t *testing.T) {
	for _, ppm := range []float64{-200, 200} {
		c := newCall(beeping)
		c.ppm = ppm
		size := func() int { return cap(c.buffer.queue.slots)*2*c.packet + 2*cap(c.buffer.tape.pcm) }
		first := c.delays(5 * time.Minute)
		early := size()
		rest := c.delays(55 * time.Minute)
		t.Logf("%+.0f ppm: delay %v to %v in the first 5 minutes, then %v to %v; %d bytes, then %d; %d late",
			ppm, slices.Min(first), slices.Max(first), slices.Min(rest), slices.Max(rest), early, size(), c.late)
		if len(rest) < 3290 || slices.Max(rest) > 60*ms || size() > 2*early || c.late > 0 {
			t.Errorf("%+.0f ppm: the buffer does not hold steady (%d beeps)", ppm, len(rest))
		}
	}
}

func TestUnderOnePercentIsLateWithJitter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, network := range []struct {
		name    string
		transit func(int) time.Duration
		most    time.Duration
	}{
		{"0 to 40 ms", uniform(1, 40*ms), 100 * ms},
		{"±40 ms", uniform(2, 80*ms), 140 * ms},
		{"normal, σ 40 ms", func(int) time.Duration { return max(0, 160*ms+time.Duration(random.NormFloat64()*40e6)) }, 380 * ms},
		{"exponential, mean 40 ms", func(int) time.Duration { return time.Duration(random.ExpFloat64() * 40e6) }, 400 * ms},
	} {
		c := newCall(beeping)
		c.transit = network.transit
		delays := c.delays(10 * time.Minute)
		slices.Sort(delays)
		late, median := 100*float64(c.late)/float64(c.sent), delays[len(delays)/2]
		t.Logf("%s: %.2f%% of %d packets late, median delay %v", network.name, late, c.sent, median)
		if late >= 1 || median > network.most {
			t.Errorf("%s: want under 1%% late and at most %v", network.name, network.most)
		}
	}
}

func TestTheDelayComesBackDownAfterTrouble(t *testing.T) {
	for name, trouble := range map[string]func(int) time.Duration{
		"jitter":        uniform(3, 200*ms),
		"a short stall": func(packet int) time.Duration { return max(0, time.Duration(265-packet)*block) },
		"a long stall":  func(packet int) time.Duration { return max(0, time.Duration(450-packet)*block) },
	} {
		c := newCall(beeping)
		c.transit = func(packet int) time.Duration {
			if packet < 250 || packet >= 500 {
				return 0
			}
			return trouble(packet)
		}
		c.play(25*time.Second + 900*ms)
		if delays := c.delays(5 * time.Second); len(delays) < 5 || slices.Max(delays) > 60*ms {
			t.Errorf("delays after %s: %v", name, delays)
		}
	}
}

func TestAdaptingAndConcealingDoNotClick(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	for name, change := range map[string]func(*call){
		"a fast sender": func(c *call) { c.ppm = 5000 },
		"a slow sender": func(c *call) { c.ppm = -5000 },
		"jitter":        func(c *call) { c.transit = uniform(5, 60*ms) },
		"10% loss":      func(c *call) { c.lost = func(int) bool { return random.IntN(10) == 0 } },
	} {
		c := newCall(tone)
		change(c)
		c.play(time.Second)
		if got, want := steepest(c.play(time.Minute)), 1.5*steepest(tone); got > want {
			t.Errorf("%s: a step of %.0f, want at most %.0f", name, got, want)
		}
	}
}

func TestConcealmentIsCloserThanSilenceAndDiesAway(t *testing.T) {
	c := newCall(tone)
	c.lost = func(packet int) bool { return packet%10 == 5 || packet >= 50 }
	// Silence in one packet of ten would give 10 dB.
	if snr := soundtest.SNR(tone, c.play(1100*ms), 400); snr < 20 {
		t.Errorf("SNR %.1f dB", snr)
	}
	c.play(40 * ms)
	if pcm := c.buffer.Pull(160, epoch.Add(c.now+block)); pcm != nil {
		t.Errorf("still playing: %v", pcm)
	}
}

func TestPausesKeepTheirLength(t *testing.T) {
	c := newCall(beeping)
	c.lost = func(packet int) bool { return packet%(50*30) >= 10 && packet/(50*30)%2 == 0 || packet%50 >= 10 }
	if delays := c.delays(2 * time.Minute); len(delays) < 62 || slices.Max(delays)-slices.Min(delays) > ms {
		t.Errorf("delays: %v", delays)
	}
}

// Whatever a sender has done, it is heard again soon after it behaves.
func TestAnyPacketsLeaveTheBufferWorking(t *testing.T) {
	formats := []codec.Format{l16, {Name: "l24", Rate: 48000, Channels: 2}, {Name: "gsm", Rate: 8000}, {Name: "pcmu", Rate: 8000}}
	rapid.Check(t, func(t *rapid.T) {
		c := newCall(tone)
		for range rapid.IntRange(1, 40).Draw(t, "packets") {
			c.buffer.Put(Packet{
				Sequence:  rapid.Uint16().Draw(t, "sequence"),
				Timestamp: rapid.Uint32().Draw(t, "timestamp"),
				Format:    rapid.SampledFrom(formats).Draw(t, "format"),
				Payload:   make([]byte, rapid.SampledFrom([]int{0, 1, 6, 33, 320, 5000, 20000}).Draw(t, "size")),
				Arrival:   epoch.Add(c.now),
			})
			for range rapid.IntRange(0, 3).Draw(t, "blocks") {
				c.step()
			}
		}
		c.play(4 * time.Second)
		for heard := range slices.Chunk(c.play(time.Second), 160) {
			if slices.Max(heard) < 7000 {
				t.Fatalf("the tone is broken at %v", c.now)
			}
		}
	})
}

func TestEveryRateAndBlockGetsThroughLossAndJitter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		out := rapid.SampledFrom([]int{4000, 8000, 11025, 44100, 48000, 192000}).Draw(t, "rate")
		period := rapid.SampledFrom([]time.Duration{10 * ms, 20 * ms}).Draw(t, "block")
		b, n := New(out, period), int(time.Duration(out)*period/time.Second)
		var packets []Packet
		for i := range 40 {
			if rapid.IntRange(0, 9).Draw(t, "loss") < 9 {
				late := time.Duration(rapid.IntRange(0, 100).Draw(t, fmt.Sprint("jitter", i))) * ms
				packets = append(packets, Packet{uint16(i), uint32(160 * i), l16,
					slices.Repeat([]byte{0x10, 0}, 160), epoch.Add(time.Duration(i)*block + late)})
			}
		}
		slices.SortFunc(packets, func(a, b Packet) int { return cmp.Compare(a.Arrival.UnixNano(), b.Arrival.UnixNano()) })
		loudest := int16(0)
		for now := epoch; now.Sub(epoch) < 1200*ms; now = now.Add(period) {
			for ; len(packets) > 0 && !packets[0].Arrival.After(now); packets = packets[1:] {
				b.Put(packets[0])
			}
			if pcm := b.Pull(n, now); pcm != nil {
				loudest = max(loudest, slices.Max(pcm[:n]))
			}
		}
		if loudest < 0x1000 || loudest > 0x2400 {
			t.Fatalf("a level of 0x1000 came out as %#x", loudest)
		}
	})
}
