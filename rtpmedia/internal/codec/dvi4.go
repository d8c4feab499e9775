package codec

import (
	"encoding/binary"
	"math"
)

// DVI4 (RFC 3551 4.5.1) has the arithmetic of IMA ADPCM, but not its layout in WAV files: the
// header is big-endian and holds a prediction instead of the first sample, and the earlier of two
// samples is in the high half of a byte.
var dvi4 = encoding{
	name:       "dvi4",
	channels:   1,
	fit:        func(bytes, _ int) int { return 2 * (bytes - dvi4Header) },
	newEncoder: func(int) (Encoder, error) { return new(adpcm), nil },
	newDecoder: func(Format) (Decoder, error) { return new(adpcm), nil },
}

const (
	dvi4Header = 4 // bytes: prediction (2), step index, reserved
	adpcmSign  = 8 // the bit of a code that makes it negative
)

var adpcmSteps = [...]int{
	7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66,
	73, 80, 88, 97, 107, 118, 130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408,
	449, 494, 544, 598, 658, 724, 796, 876, 963, 1060, 1166, 1282, 1411, 1552, 1707, 1878, 2066,
	2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484, 7132, 7845, 8630,
	9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
}

// adpcmAdapt is how far a code of each magnitude moves the step index.
var adpcmAdapt = [8]int{-1, -1, -1, -1, 2, 4, 6, 8}

// adpcm is the predictor, which the encoder and the decoder run alike.
type adpcm struct {
	prediction int
	index      int // into adpcmSteps
}

func (a *adpcm) Encode(payload []byte, pcm []int16) (int, error) {
	n := dvi4Header + len(pcm)/2
	switch {
	case len(pcm)%2 != 0:
		return 0, errFrameSize
	case n > len(payload):
		return 0, ErrNoRoom
	}
	binary.BigEndian.PutUint16(payload, uint16(a.prediction))
	payload[2], payload[3] = byte(a.index), 0
	for i := range len(pcm) / 2 {
		payload[dvi4Header+i] = a.compress(pcm[2*i])<<4 | a.compress(pcm[2*i+1])
	}
	return n, nil
}

func (a *adpcm) Decode(pcm []int16, payload []byte) (int, error) {
	n := 2 * (len(payload) - dvi4Header)
	switch {
	case n < 0 || int(payload[2]) >= len(adpcmSteps):
		return 0, errMalformed
	case n > len(pcm):
		return 0, ErrNoRoom
	}
	a.prediction, a.index = int(int16(binary.BigEndian.Uint16(payload))), int(payload[2])
	for i, codes := range payload[dvi4Header:] {
		pcm[2*i] = a.expand(codes >> 4)
		pcm[2*i+1] = a.expand(codes & 0xf)
	}
	return n, nil
}

func (a *adpcm) compress(sample int16) (code byte) {
	miss := int(sample) - a.prediction
	if miss < 0 {
		code, miss = adpcmSign, -miss
	}
	for bit, step := byte(4), adpcmSteps[a.index]; bit > 0; bit, step = bit>>1, step>>1 {
		if miss >= step {
			code |= bit
			miss -= step
		}
	}
	a.expand(code)
	return code
}

func (a *adpcm) expand(code byte) int16 {
	change := adpcmSteps[a.index] >> 3
	for bit, step := byte(4), adpcmSteps[a.index]; bit > 0; bit, step = bit>>1, step>>1 {
		if code&bit != 0 {
			change += step
		}
	}
	if code&adpcmSign != 0 {
		change = -change
	}
	a.prediction = min(max(a.prediction+change, math.MinInt16), math.MaxInt16)
	a.index = min(max(a.index+adpcmAdapt[code&^adpcmSign], 0), len(adpcmSteps)-1)
	return int16(a.prediction)
}
