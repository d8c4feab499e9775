package splice

import (
	"encoding/binary"
	"iter"

	"github.com/pion/rtp/codecs"
	"github.com/pion/rtp/codecs/vp9"
)

// IsEntry reports whether a decoder can start with a payload in the named format, going by its
// first few bytes. Video that starts anywhere but at a key frame is painted over the last
// speaker's picture. In a format that is not known here, every payload counts.
func IsEntry(format string, payload []byte) bool {
	switch format {
	case "h264":
		return h264Entry(payload)
	case "h265":
		return h265Entry(payload)
	case "vp8":
		return vp8Entry(payload)
	case "vp9":
		return vp9Entry(payload)
	}
	return true
}

// at reads a byte, or zero past the end.
func at(payload []byte, i int) byte {
	if i < len(payload) {
		return payload[i]
	}
	return 0
}

// units yields those in an aggregate, where they follow their lengths. None is empty.
func units(aggregate []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := aggregate; len(rest) > 2; {
			end := min(2+int(binary.BigEndian.Uint16(rest)), len(rest))
			if end > 2 && !yield(rest[2:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

func anyUnit(aggregate []byte, isEntry func([]byte) bool) bool {
	for unit := range units(aggregate) {
		if isEntry(unit) {
			return true
		}
	}
	return false
}

// In H.264 and H.265, the top bit says that a fragment is the first of its unit, and that a slice
// is the first of its picture.
const first = 0x80

// The kinds of unit in H.264 (RFC 6184).
const (
	h264KindMask   = 0x1f
	h264Slice      = 1 // of any picture but an IDR
	h264IDR        = 5
	h264Parameters = 7 // of a sequence
	h264Aggregate  = 24
	h264Fragment   = 28
)

// The kinds of unit in H.265 (RFC 7798). Random access pictures run from broken link to clean access.
const (
	h265KindMask    = 0x3f
	h265BrokenLink  = 16
	h265CleanAccess = 21
	h265Parameters  = 32 // of a video
	h265Aggregate   = 48
	h265Fragment    = 49
)

// h264Entry looks for a sequence parameter set or the start of an IDR picture.
func h264Entry(payload []byte) bool {
	opens := func(header, next byte) bool {
		return header&h264KindMask == h264Parameters || header&h264KindMask == h264IDR && next&first != 0
	}
	whole := func(unit []byte) bool { return opens(at(unit, 0), at(unit, 1)) }
	switch at(payload, 0) & h264KindMask {
	case h264Aggregate:
		return anyUnit(payload[1:], whole)
	case h264Fragment:
		return at(payload, 1)&first != 0 && opens(at(payload, 1), at(payload, 2))
	}
	return whole(payload)
}

// h265Entry looks for a video parameter set or the start of a random access picture.
func h265Entry(payload []byte) bool {
	opens := func(kind, next byte) bool {
		return kind == h265Parameters || h265BrokenLink <= kind && kind <= h265CleanAccess && next&first != 0
	}
	whole := func(unit []byte) bool { return opens(at(unit, 0)>>1&h265KindMask, at(unit, 2)) }
	switch at(payload, 0) >> 1 & h265KindMask {
	case h265Aggregate:
		return len(payload) > 2 && anyUnit(payload[2:], whole)
	case h265Fragment:
		return at(payload, 2)&first != 0 && opens(at(payload, 2)&h265KindMask, at(payload, 3))
	}
	return whole(payload)
}

// vp8Entry looks for the start of a key frame (RFC 7741).
func vp8Entry(payload []byte) bool {
	const interframe = 0x01
	var descriptor codecs.VP8Packet
	frame, err := descriptor.Unmarshal(payload)
	return err == nil && descriptor.S == 1 && descriptor.PID == 0 && len(frame) > 0 && frame[0]&interframe == 0
}

// vp9Entry looks for the start of a key frame (RFC 9628). The descriptor has a bit for that, but
// ffmpeg does not set it.
func vp9Entry(payload []byte) bool {
	var descriptor codecs.VP9Packet
	var header vp9.Header
	frame, err := descriptor.Unmarshal(payload)
	return err == nil && descriptor.B && header.Unmarshal(frame) == nil && !header.ShowExistingFrame && !header.NonKeyFrame
}
