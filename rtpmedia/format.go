package rtpmedia

import (
	"errors"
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
