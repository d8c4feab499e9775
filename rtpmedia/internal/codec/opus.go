package codec

import (
	"fmt"

	"github.com/pion/opus"
)

// opusRate is the RTP clock of Opus, whatever band a packet holds (RFC 7587).
const opusRate = 48000

// opusBitrate, in bits a second, is full-band speech with no audible loss.
const opusBitrate = 32000

// An Opus packet says itself whether it is mono or stereo, so both coders ignore the channels that
// the session names, which are always 2.
var opusEncoding = encoding{
	name:     "opus",
	rate:     opusRate,
	channels: 2,
	fit: func(bytes, _ int) int {
		const frame, longest = opusRate / 50, 3 // 20 ms, and as many as every libopus takes at once
		return frame * min(longest, bytes*8*opusRate/opusBitrate/frame)
	},
	newEncoder: func(int) (Encoder, error) {
		lib, err := loadLibopus()
		if err != nil {
			return nil, fmt.Errorf("cannot send Opus: %w; install libopus, or choose another format", err)
		}
		return lib.newEncoder()
	},
	newDecoder: func(Format) (Decoder, error) {
		if lib, err := loadLibopus(); err == nil {
			return lib.newDecoder()
		}
		return newGoOpusDecoder()
	},
}

// goOpusDecoder lets a host without libopus listen.
type goOpusDecoder struct{ opus opus.Decoder }

func newGoOpusDecoder() (Decoder, error) {
	d := new(goOpusDecoder)
	return d, d.opus.Init(opusRate, 1)
}

func (d *goOpusDecoder) Decode(pcm []int16, payload []byte) (int, error) {
	n, err := d.opus.DecodeToInt16(payload, pcm)
	if err != nil {
		return 0, errMalformed
	}
	return n, nil
}
