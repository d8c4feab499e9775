package codec

import "github.com/zaf/g711"

// A sampleFormat codes each sample by itself, with channels interleaved (RFC 3551 4.1, RFC 3190).
type sampleFormat struct {
	name  string
	width int // bytes
	put   func(dst []byte, src []int16)
	get   func(dst []int16, src []byte)
}

var (
	pcmu = sampleFormat{"pcmu", 1, putULaw, getULaw}
	pcma = sampleFormat{"pcma", 1, putALaw, getALaw}
	l16  = sampleFormat{"l16", 2, putL16, getL16}
	l24  = sampleFormat{"l24", 3, putL24, getL24}
)

func (s sampleFormat) encoding() encoding {
	return encoding{
		name:       s.name,
		channels:   maxChannels,
		separable:  true,
		fit:        func(bytes, channels int) int { return bytes / (s.width * channels) },
		newEncoder: func(channels int) (Encoder, error) { return s.coder(Format{Channels: channels}), nil },
		newDecoder: func(f Format) (Decoder, error) { return s.coder(f), nil },
	}
}

func (s sampleFormat) coder(f Format) *sampleCoder {
	return &sampleCoder{s, make([]int16, f.channels()), newDownmix(f)}
}

type sampleCoder struct {
	sampleFormat
	instant []int16 // one sample of each channel
	downmix downmix
}

func (c *sampleCoder) Encode(payload []byte, pcm []int16) (int, error) {
	stride := c.width * len(c.instant)
	if len(pcm)*stride > len(payload) {
		return 0, ErrNoRoom
	}
	if len(c.instant) == 1 {
		c.put(payload, pcm)
		return len(pcm) * stride, nil
	}
	for i, s := range pcm {
		for channel := range c.instant {
			c.instant[channel] = s
		}
		c.put(payload[i*stride:], c.instant)
	}
	return len(pcm) * stride, nil
}

func (c *sampleCoder) Decode(pcm []int16, payload []byte) (int, error) {
	stride := c.width * len(c.instant)
	n := len(payload) / stride
	switch {
	case len(payload)%stride != 0:
		return 0, errMalformed
	case n > len(pcm):
		return 0, ErrNoRoom
	case len(c.instant) == 1:
		c.get(pcm[:n], payload)
		return n, nil
	}
	for i := range n {
		c.get(c.instant, payload[i*stride:])
		pcm[i] = c.downmix.mix(c.instant)
	}
	return n, nil
}

func putULaw(dst []byte, src []int16) {
	for i, s := range src {
		dst[i] = g711.EncodeUlawFrame(s)
	}
}

func getULaw(dst []int16, src []byte) {
	for i := range dst {
		dst[i] = g711.DecodeUlawFrame(src[i])
	}
}

func putALaw(dst []byte, src []int16) {
	for i, s := range src {
		dst[i] = g711.EncodeAlawFrame(s)
	}
}

func getALaw(dst []int16, src []byte) {
	for i := range dst {
		dst[i] = g711.DecodeAlawFrame(src[i])
	}
}

func putL16(dst []byte, src []int16) {
	for i, s := range src {
		dst[2*i], dst[2*i+1] = byte(s>>8), byte(s)
	}
}

func getL16(dst []int16, src []byte) {
	for i := range dst {
		dst[i] = int16(src[2*i])<<8 | int16(src[2*i+1])
	}
}

func putL24(dst []byte, src []int16) {
	for i, s := range src {
		dst[3*i], dst[3*i+1], dst[3*i+2] = byte(s>>8), byte(s), 0
	}
}

func getL24(dst []int16, src []byte) {
	for i := range dst {
		dst[i] = int16(src[3*i])<<8 | int16(src[3*i+1])
	}
}
