package codec

import "github.com/ctconf/ct/rtpmedia/internal/codec/gsm"

// A GSM payload is a whole number of frames (RFC 3551 4.5.8).
var gsmFullRate = encoding{
	name:       "gsm",
	rate:       8000,
	channels:   1,
	fit:        func(bytes, _ int) int { return bytes / gsm.FrameBytes * gsm.FrameSamples },
	newEncoder: func(int) (Encoder, error) { return new(gsmEncoder), nil },
	newDecoder: func(Format) (Decoder, error) { return new(gsmDecoder), nil },
}

type gsmEncoder struct{ frames gsm.Encoder }

func (e *gsmEncoder) Encode(payload []byte, pcm []int16) (int, error) {
	frames := len(pcm) / gsm.FrameSamples
	switch {
	case len(pcm)%gsm.FrameSamples != 0:
		return 0, errFrameSize
	case frames*gsm.FrameBytes > len(payload):
		return 0, ErrNoRoom
	}
	for i := range frames {
		e.frames.Encode((*gsm.Frame)(payload[i*gsm.FrameBytes:]), (*gsm.Samples)(pcm[i*gsm.FrameSamples:]))
	}
	return frames * gsm.FrameBytes, nil
}

type gsmDecoder struct{ frames gsm.Decoder }

func (d *gsmDecoder) Decode(pcm []int16, payload []byte) (int, error) {
	frames := len(payload) / gsm.FrameBytes
	switch {
	case len(payload)%gsm.FrameBytes != 0:
		return 0, errMalformed
	case frames*gsm.FrameSamples > len(pcm):
		return 0, ErrNoRoom
	}
	for i := range frames {
		if !d.frames.Decode((*gsm.Samples)(pcm[i*gsm.FrameSamples:]), (*gsm.Frame)(payload[i*gsm.FrameBytes:])) {
			return 0, errMalformed
		}
	}
	return frames * gsm.FrameSamples, nil
}
