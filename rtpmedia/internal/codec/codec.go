// Package codec converts between mono 16-bit samples and the payloads of RTP audio packets.
//
// Encoders and decoders write into the caller's buffer and allocate nothing for a packet. Each
// holds the state of one stream and is not safe for concurrent use. In every format the samples
// run at the rate of the RTP clock.
package codec

import (
	"errors"
	"fmt"
	"strings"
)

// MaxSamples is room for any packet in ordinary use: 120 ms at 48 kHz, the longest that Opus allows.
const MaxSamples = 5760

// These bound what a session description can make a listener set up. AES67 stays well within them.
const (
	minRate     = 4000
	maxRate     = 192000
	maxChannels = 64
)

var (
	// ErrNoRoom means that a packet does not fit the caller's buffer.
	ErrNoRoom = errors.New("the packet is too long")

	errMalformed = errors.New("the payload is malformed")
	errFrameSize = errors.New("the format cannot carry a packet of this length")
)

// A Format is what an SDP rtpmap line says.
type Format struct {
	Name     string // the encoding, in either case
	Rate     int    // Hz
	Channels int    // in the payload; 0 means 1

	// Pick has a bit for each channel to decode, the lowest for the first. If it
	// names none that there is, all are decoded.
	Pick uint64
}

// An Encoder turns the samples of one packet into its payload, and returns the payload's length.
// Every channel of the payload gets the same sound.
type Encoder interface {
	Encode(payload []byte, pcm []int16) (bytes int, err error)
}

// A Decoder turns the payload of one packet into samples, with its channels mixed down, and
// returns their number. It refuses a payload that is malformed or does not fit in pcm.
type Decoder interface {
	Decode(pcm []int16, payload []byte) (samples int, err error)
}

// An encoding is one row of the table of formats.
type encoding struct {
	name       string
	rate       int  // the only clock rate allowed, or 0 for any
	channels   int  // the most allowed
	separable  bool // channels can be picked
	fit        func(bytes, channels int) int
	newEncoder func(channels int) (Encoder, error)
	newDecoder func(Format) (Decoder, error)
}

var encodings = []encoding{pcmu.encoding(), pcma.encoding(), dvi4, gsmFullRate, l16.encoding(), l24.encoding(), opusEncoding}

// NewEncoder returns an encoder for one stream.
func NewEncoder(f Format) (Encoder, error) {
	e, err := f.encoding()
	if err != nil {
		return nil, err
	}
	return e.newEncoder(f.channels())
}

// NewDecoder returns a decoder for one stream.
func NewDecoder(f Format) (Decoder, error) {
	e, err := f.encoding()
	if err != nil {
		return nil, err
	}
	return e.newDecoder(f)
}

// Receivable names the formats that can be decoded.
func Receivable() []string {
	var names []string
	for _, e := range encodings {
		names = append(names, e.name)
	}
	return names
}

// Sendable names the formats that can be encoded on this host.
func Sendable() []string {
	var names []string
	for _, e := range encodings {
		if _, err := e.newEncoder(1); err == nil {
			names = append(names, e.name)
		}
	}
	return names
}

// Fit returns the most samples that a payload of so many bytes can carry, or 0 for a format that
// is not supported.
func (f Format) Fit(bytes int) int {
	e, err := f.encoding()
	if err != nil {
		return 0
	}
	return max(0, e.fit(bytes, f.channels()))
}

// Check returns nil if the format can be decoded, and otherwise the cause and the remedy.
func (f Format) Check() error {
	_, err := f.encoding()
	return err
}

// Separable returns how many channels there are to pick from.
func (f Format) Separable() int {
	if e, err := f.encoding(); err != nil || !e.separable {
		return 1
	}
	return f.channels()
}

func (f Format) channels() int { return max(1, f.Channels) }

func (f Format) encoding() (encoding, error) {
	for _, e := range encodings {
		if strings.EqualFold(e.name, f.Name) {
			return e, e.check(f)
		}
	}
	return encoding{}, fmt.Errorf("the audio format %q is not supported: use one of %s, or put another player behind `ct gate`",
		f.Name, strings.Join(Receivable(), ", "))
}

func (e encoding) check(f Format) error {
	switch {
	case e.rate != 0 && f.Rate != e.rate:
		return fmt.Errorf("%s runs at %d Hz, not %d: correct the session's rtpmap line", e.name, e.rate, f.Rate)
	case f.Rate < minRate || f.Rate > maxRate:
		return fmt.Errorf("%s at %d Hz is not supported: use a rate from %d to %d", e.name, f.Rate, minRate, maxRate)
	case f.channels() > e.channels:
		return fmt.Errorf("%s with %d channels is not supported: use at most %d", e.name, f.Channels, e.channels)
	}
	return nil
}
