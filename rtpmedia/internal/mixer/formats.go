package mixer

import (
	"fmt"
	"strings"

	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
)

// payloadTypes is how many the RTP header has room for.
const payloadTypes = 128

var (
	crowded = &endpoint.Refusal{Cause: fmt.Sprintf("%d others are being played", maxVoices), Remedy: "Fewer must send at once."}
	tooLong = &endpoint.Refusal{Cause: "its packets are too long", Remedy: "Make the sender use shorter ones, such as of 20 ms."}
	garbled = &endpoint.Refusal{Cause: "its packets do not fit their format",
		Remedy: "Check that the description's a=rtpmap line has the sender's encoding and channels."}
)

// A treatment is what the mixer does with one payload type.
type treatment struct {
	known   bool
	format  codec.Format
	refusal *endpoint.Refusal // nil if it is played or ignored
	ignored bool
}

// treatment works a payload type out when it first comes.
func (m *Mixer) treatment(payloadType uint8) *treatment {
	t := &m.treatments[payloadType%payloadTypes]
	if t.known {
		return t
	}
	*t = treatment{known: true, format: m.config.Formats[payloadType]}
	switch name := strings.ToLower(t.format.Name); {
	case name == "":
		t.refusal = &endpoint.Refusal{Cause: fmt.Sprintf("the description does not say what its payload type %d is", payloadType),
			Remedy: "Get the sender's current description, or add an a=rtpmap line."}
	case name == "cn" || name == "telephone-event": // they accompany speech, and hold none
		t.ignored = true
	case t.format.Check() != nil:
		t.refusal = &endpoint.Refusal{Cause: fmt.Sprintf("ct cannot decode its payload type %d (%.40s at %d Hz)", payloadType, strings.ToUpper(name), t.format.Rate),
			Remedy: "Make the sender use another format, or put another player behind ct gate."}
	}
	return t
}

// noteDrops tells a voice's source of the packets that its buffer could not use.
func (v *voice) noteDrops() {
	long, malformed := v.buffer.Dropped()
	for range long {
		v.source.Refuse(tooLong)
	}
	for range malformed {
		v.source.Refuse(garbled)
	}
}
