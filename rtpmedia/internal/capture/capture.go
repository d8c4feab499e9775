// Package capture turns a microphone's samples into RTP payloads: it detects
// speech, resamples, encodes in the format that the bus selects, and keeps the
// RTP clock running through silence. It has no clock of its own.
package capture

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
	"github.com/ctconf/ct/rtpmedia/internal/level"
	"github.com/ctconf/ct/rtpmedia/internal/resample"
)

const (
	// Frame is the length of sound in each call of Write, and the unit of `select_format`.
	Frame = 20 * time.Millisecond

	framesPerSecond = int(time.Second / Frame)

	// maxFrames is the longest packet, 120 ms, that listeners have room to decode.
	maxFrames = 6

	// maxPayload keeps a packet, with SRTP, within the least MTU of IPv6.
	maxPayload = 1200

	// stall is how long the input may pause before it counts as stopped.
	stall = 250 * time.Millisecond
)

// Format is a format of the session.
type Format struct {
	PayloadType uint8
	codec.Format
}

// Sender is the gate through which packets leave; [endpoint.Endpoint] is one.
type Sender interface {
	Me() string
	MaySend(now time.Time) bool
	Send(out endpoint.Outgoing, now time.Time) bool
}

// Config describes a Capture.
type Config struct {
	Rate      int      // of the input, in Hz
	Formats   []Format // the starting one first
	Suppress  bool     // send nothing during silence
	Timestamp uint32   // the first; it should be random
	Sender    Sender
	Say       func(words ...string) // sends on the bus
	Report    func(health.Change)   // ignores repeats
}

// Capture is the sending half of the audio tool. It allocates nothing once it runs.
type Capture struct {
	config Config

	format    Format
	encoder   codec.Encoder
	resampler *resample.Resampler
	packet    int // samples in a packet

	pending   []int16 // resampled and not yet sent
	timestamp uint32  // of the first pending sample
	payload   []byte
	flowing   bool // the last frame was taken for sending
	marker    bool
	failing   bool // the last packet could not be encoded

	running    bool
	last       time.Time // of the last frame
	detector   detector
	speaking   bool
	meter      level.Meter
	nextLevels time.Time
}

// New returns a Capture in the first of the formats that this host can send.
func New(config Config) (*Capture, error) {
	c := &Capture{config: config, timestamp: config.Timestamp, payload: make([]byte, maxPayload)}
	var first error
	for _, format := range config.Formats {
		err := c.use(format, 1, time.Time{})
		if err == nil {
			c.reportFallback(first)
			return c, nil
		}
		if first == nil {
			first = err
		}
	}
	return nil, first
}

// Bus takes in one bus message.
func (c *Capture) Bus(words []string, now time.Time) {
	if len(words) < 2 || words[0] != "select_format" {
		return
	}
	name, frames := strings.ToLower(words[1]), 1
	if len(words) > 2 {
		if n, err := strconv.Atoi(words[2]); err == nil {
			frames = min(max(n, 1), maxFrames)
		}
	}
	var err error
	if i := slices.IndexFunc(c.config.Formats, func(f Format) bool { return f.Name == name }); i >= 0 {
		err = c.use(c.config.Formats[i], frames, now)
	} else {
		err = fmt.Errorf("the session has no audio format %q", name)
	}
	c.reportFallback(err)
}

func (c *Capture) reportFallback(err error) {
	if err != nil {
		c.config.Report(health.Failed("audio-format", "Your voice is sent as "+c.format.Name, err))
	} else {
		c.config.Report(health.Cleared("audio-format", "Your voice is sent in the conference's format again."))
	}
}

func (c *Capture) reportEncoder(err error) {
	if err != nil {
		c.config.Report(health.Raised("encoder", fmt.Sprintf("Your voice cannot be encoded as %s: %v.", c.format.Name, err), "Have the conference use another format."))
	} else {
		c.config.Report(health.Cleared("encoder", "Your voice is sent again."))
	}
}

// use switches to a format. What is pending leaves in the old one, so nothing is lost.
func (c *Capture) use(format Format, frames int, now time.Time) error {
	frame, fit := format.Rate/framesPerSecond, format.Fit(maxPayload)
	packet := frame * min(frames, max(fit/max(frame, 1), 1))
	for packet > fit {
		packet /= 2
	}
	if format == c.format && packet == c.packet {
		return nil
	}
	encoder, err := codec.NewEncoder(format.Format)
	if err != nil {
		return err
	}
	c.flush(now)
	if format.Rate != c.format.Rate {
		c.resampler = resample.New(c.config.Rate, format.Rate)
	}
	c.format, c.encoder, c.packet = format, encoder, packet
	return nil
}

// Write takes in the Frame of sound that ends at now.
func (c *Capture) Write(pcm []int16, now time.Time) {
	c.Tick(now)
	if !c.running && !c.last.IsZero() {
		c.timestamp += uint32(int64(max(now.Sub(c.last)-Frame, 0).Seconds() * float64(c.format.Rate)))
	}
	c.running, c.last = true, now
	c.measure(pcm, now)

	if !c.config.Sender.MaySend(now) || c.config.Suppress && !c.speaking {
		c.endSpurt(now)
		c.timestamp += uint32(c.frame())
		return
	}
	if !c.flowing {
		c.flowing, c.marker = true, true
		c.resampler.Reset()
	}
	// Room for twice the frame takes in any rounding between the two rates.
	n := len(c.pending)
	c.pending = slices.Grow(c.pending, 2*c.frame())
	written, _ := c.resampler.Convert(c.pending[n:n+2*c.frame()], pcm)
	c.pending = c.pending[:n+written]
	for len(c.pending) >= c.packet {
		c.send(c.packet, now)
	}
}

// frame returns the samples in a Frame of the current format.
func (c *Capture) frame() int { return c.format.Rate / framesPerSecond }

func (c *Capture) measure(pcm []int16, now time.Time) {
	power := level.Power(pcm)
	c.setSpeaking(c.detector.hears(power))
	c.meter.Add(power)
	if me := c.config.Sender.Me(); me != "" && !now.Before(c.nextLevels) {
		c.nextLevels = now.Add(level.Interval)
		c.meter.Report(me, c.config.Say)
	}
}

func (c *Capture) setSpeaking(speaking bool) {
	switch {
	case speaking && !c.speaking:
		c.config.Say("speech")
	case c.speaking && !speaking:
		c.config.Say("silence")
	}
	c.speaking = speaking
}

// Tick notices an input that has stalled.
func (c *Capture) Tick(now time.Time) {
	if c.running && now.Sub(c.last) > stall {
		c.Stop(now)
	}
}

// Stop says that no frames will come for a while, as when the microphone is switched off.
func (c *Capture) Stop(now time.Time) {
	c.endSpurt(now)
	c.running, c.detector.frames = false, 0
	c.setSpeaking(false)
	c.meter.Stop(c.config.Sender.Me(), c.config.Say)
}

func (c *Capture) endSpurt(now time.Time) {
	c.flush(now)
	c.flowing = false
}

// flush sends the whole frames that are pending, and skips the rest.
func (c *Capture) flush(now time.Time) {
	if len(c.pending) == 0 {
		return
	}
	if n := len(c.pending) / c.frame() * c.frame(); n > 0 {
		c.send(n, now)
	}
	c.timestamp += uint32(len(c.pending))
	c.pending = c.pending[:0]
}

// send encodes the first n pending samples as one packet.
func (c *Capture) send(n int, now time.Time) {
	size, err := c.encoder.Encode(c.payload, c.pending[:n])
	if failing := err != nil; failing != c.failing {
		c.failing = failing
		c.reportEncoder(err)
	}
	if err == nil {
		c.config.Sender.Send(endpoint.Outgoing{PayloadType: c.format.PayloadType, Marker: c.marker,
			Timestamp: c.timestamp, Payload: c.payload[:size]}, now)
		c.marker = false
	}
	c.timestamp += uint32(n)
	c.pending = slices.Delete(c.pending, 0, n)
}
