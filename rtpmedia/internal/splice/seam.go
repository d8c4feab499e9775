package splice

import "github.com/pion/rtp"

// A Seam keeps a decoder from carrying the last speaker's pictures over a cut. It would, at a key
// frame of an open GOP, which goes on with the numbering of the pictures before it. The zero Seam
// is at no cut.
type Seam struct {
	open      bool
	found     bool   // the key frame after the cut
	timestamp uint32 // of that frame
}

// Open says that a cut has been made.
func (s *Seam) Open() { *s = Seam{open: true} }

// Mend takes each packet after a cut, and may change its payload. It reports false if the cut is
// of a kind that it cannot mend.
func (s *Seam) Mend(format string, p *rtp.Packet) bool {
	switch {
	case !s.open:
	case s.found && p.Timestamp != s.timestamp:
		s.open = int32(p.Timestamp-s.timestamp) < 0 // a straggler, or a picture that is shown earlier
	case format == "h265":
		if h265BreakLink(p.Payload) {
			s.found, s.timestamp = true, p.Timestamp
		}
	case format == "h264":
		// It has no such mark. An IDR picture would need new numbers in every slice that follows.
		kind := h264SliceKind(p.Payload)
		s.open = kind == 0
		return kind != h264Slice
	}
	return true
}

// h265BreakLink turns the slices of a clean random access picture into those of a broken link
// access picture, which H.265 has for splicing: a decoder starts afresh, and skips the leading
// pictures that it cannot decode. It reports whether the payload is of any random access picture.
func h265BreakLink(payload []byte) bool {
	mark := func(header *byte, shift int) bool {
		kind := *header >> shift & h265KindMask
		if kind == h265CleanAccess {
			*header ^= (h265CleanAccess ^ h265BrokenLink) << shift
		}
		return h265BrokenLink <= kind && kind <= h265CleanAccess
	}
	if len(payload) <= 2 {
		return false
	}
	switch payload[0] >> 1 & h265KindMask {
	case h265Aggregate:
		found := false
		for unit := range units(payload[2:]) {
			found = mark(&unit[0], 1) || found
		}
		return found
	case h265Fragment:
		return mark(&payload[2], 0)
	}
	return mark(&payload[0], 1)
}

// h264SliceKind returns the kind of the first slice in a payload, or 0 if it has none.
func h264SliceKind(payload []byte) byte {
	kind := at(payload, 0) & h264KindMask
	switch kind {
	case h264Aggregate:
		for unit := range units(payload[1:]) {
			if kind = unit[0] & h264KindMask; kind == h264Slice || kind == h264IDR {
				break
			}
		}
	case h264Fragment:
		kind = at(payload, 1) & h264KindMask
	}
	if kind == h264Slice || kind == h264IDR {
		return kind
	}
	return 0
}
