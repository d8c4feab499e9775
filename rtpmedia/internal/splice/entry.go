package splice

import (
	"encoding/binary"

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

// anyUnit tries each of the units in an aggregate, where they follow their lengths.
func anyUnit(units []byte, isEntry func([]byte) bool) bool {
	for len(units) > 2 {
		end := min(2+int(binary.BigEndian.Uint16(units)), len(units))
		if isEntry(units[2:end]) {
			return true
		}
		units = units[end:]
	}
	return false
}

// In H.264 and H.265, the top bit says that a fragment is the first of its unit, and that a slice
// is the first of its picture.
const first = 0x80

// h264Entry looks for a sequence parameter set or the start of an IDR picture (RFC 6184).
func h264Entry(payload []byte) bool {
	const kindMask, idr, parameters, aggregate, fragment = 0x1f, 5, 7, 24, 28
	opens := func(header, next byte) bool {
		return header&kindMask == parameters || header&kindMask == idr && next&first != 0
	}
	whole := func(unit []byte) bool { return opens(at(unit, 0), at(unit, 1)) }
	switch at(payload, 0) & kindMask {
	case aggregate:
		return anyUnit(payload[1:], whole)
	case fragment:
		return at(payload, 1)&first != 0 && opens(at(payload, 1), at(payload, 2))
	}
	return whole(payload)
}

// h265Entry looks for a video parameter set or the start of a random access picture (RFC 7798).
func h265Entry(payload []byte) bool {
	const kindMask, firstAccess, lastAccess, parameters, aggregate, fragment = 0x3f, 16, 21, 32, 48, 49
	opens := func(kind, next byte) bool {
		return kind == parameters || firstAccess <= kind && kind <= lastAccess && next&first != 0
	}
	whole := func(unit []byte) bool { return opens(at(unit, 0)>>1&kindMask, at(unit, 2)) }
	switch at(payload, 0) >> 1 & kindMask {
	case aggregate:
		return len(payload) > 2 && anyUnit(payload[2:], whole)
	case fragment:
		return at(payload, 2)&first != 0 && opens(at(payload, 2)&kindMask, at(payload, 3))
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
