package rtpmedia

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ctconf/ct/rtpmedia/internal/capture"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
)

// Format is an RTP payload format, as SDP gives it.
type Format struct {
	PayloadType uint8
	Name        string // the encoding, in lower case
	Rate        int    // of the RTP clock, in Hz
	Channels    int
	Params      string // from the fmtp line
}

// staticFormats are the audio payload types that need no description (RFC 3551,
// section 6). Those that cannot be decoded are here to be named.
var staticFormats = map[uint8]codec.Format{
	0: {Name: "pcmu", Rate: 8000}, 3: {Name: "gsm", Rate: 8000}, 4: {Name: "g723", Rate: 8000},
	5: {Name: "dvi4", Rate: 8000}, 6: {Name: "dvi4", Rate: 16000}, 7: {Name: "lpc", Rate: 8000},
	8: {Name: "pcma", Rate: 8000}, 9: {Name: "g722", Rate: 8000}, 10: {Name: "l16", Rate: 44100, Channels: 2},
	11: {Name: "l16", Rate: 44100}, 12: {Name: "qcelp", Rate: 8000}, 13: {Name: "cn", Rate: 8000},
	14: {Name: "mpa", Rate: 90000}, 15: {Name: "g728", Rate: 8000}, 16: {Name: "dvi4", Rate: 11025},
	17: {Name: "dvi4", Rate: 22050}, 18: {Name: "g729", Rate: 8000}, 33: {Name: "mp2t", Rate: 90000},
}

// byPayloadType returns what each payload type means in a stream with these formats.
func byPayloadType(listed []Format) map[uint8]codec.Format {
	all := maps.Clone(staticFormats)
	for _, f := range listed {
		if f.Name != "" {
			all[f.PayloadType] = f.codec()
		}
	}
	return all
}

// pick limits formats to some of their channels, counted from 1. Each must be
// in one format at least.
func pick(formats map[uint8]codec.Format, listed []capture.Format, channels []int) error {
	most := 1
	for _, f := range listed {
		most = max(most, f.Separable())
	}
	for _, channel := range channels {
		switch {
		case most == 1 && channel > 1:
			return fmt.Errorf("there is no channel %d to pick: only linear and G.711 audio with several channels can be taken apart", channel)
		case channel < 1 || channel > most:
			return fmt.Errorf("there is no channel %d to pick: the stream has channels 1 to %d", channel, most)
		}
		for payloadType, f := range formats {
			f.Pick |= 1 << (channel - 1)
			formats[payloadType] = f
		}
	}
	return nil
}

// CanSend returns nil if the audio tool can send a format on this host, and
// otherwise the cause and the remedy.
func CanSend(format Format) error {
	_, err := codec.NewEncoder(format.codec())
	return err
}

func (f Format) codec() codec.Format {
	return codec.Format{Name: f.Name, Rate: f.Rate, Channels: f.Channels}
}

// playable returns the formats that the tool can decode, or why there are none.
func playable(formats []Format) ([]capture.Format, error) {
	var found []capture.Format
	err := errors.New("the session has no audio formats")
	for _, f := range slices.Backward(formats) {
		if _, err = codec.NewDecoder(f.codec()); err == nil {
			found = slices.Insert(found, 0, capture.Format{PayloadType: f.PayloadType, Format: f.codec()})
		}
	}
	if len(found) == 0 {
		return nil, err
	}
	return found, nil
}
