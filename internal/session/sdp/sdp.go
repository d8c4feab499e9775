// Package sdp reads and writes the part of the Session Description Protocol
// (RFC 8866) that multicast RTP needs.
//
// The reader takes what devices, tools and people really produce: fields in
// any order, missing fields that nobody needs, and text around the description.
// It refuses what it would have to guess about where a stream is or what it
// holds. For lesser doubts it leaves a note.
package sdp

import (
	"fmt"
	"slices"
	"strings"
)

// Limits on a description.
const (
	MaxSize  = 512 << 10 // bytes
	MaxMedia = 64
)

// NoTTL is the TTL of a connection that states none.
const NoTTL = -1

// A Description describes one session.
type Description struct {
	Origin     Origin
	Title      string
	Attributes []Attribute // of the session as a whole, less those that the reader has acted on
	Media      []Media     // RTP audio and video only
	Notes      []string    // what the reader assumed or passed over, for the user
}

// maxNotes keeps a description full of faults from filling a screen.
const maxNotes = 4

func (d *Description) note(line int, format string, args ...any) {
	note := fmt.Sprintf("line %d: %s", line, fmt.Sprintf(format, args...))
	if len(d.Notes) < maxNotes && !slices.Contains(d.Notes, note) {
		d.Notes = append(d.Notes, note)
	}
}

// An Origin is the o= line. Its numbers stay text, as they can exceed 64 bits.
type Origin struct {
	User, ID, Version, Address string
}

// An Attribute is an a= line.
type Attribute struct {
	Name, Value string
	Line        int // where it was read
}

// A Media is one stream.
type Media struct {
	Kind     string // "audio" or "video"
	Host     string // a group, but also a unicast address or a name
	Port     uint16
	TTL      int
	Protocol string   // such as "RTP/AVP"
	Formats  []Format // at least one, the preferred first
	Filter   Filter
	Line     int // where its m= was read

	// DuplicateSet is the same, counted from 1, for streams that carry the same
	// packets by different ways. It is 0 for a stream that is sent once.
	DuplicateSet int
}

// A Format is what an RTP payload type stands for.
type Format struct {
	PayloadType uint8
	Name        string // empty if the description does not say
	Rate        int    // of the RTP clock, in hertz
	Channels    int    // 0 for video
	Params      string // from a=fmtp
}

// staticFormats are the payload types that need no a=rtpmap (RFC 3551, section 6).
var staticFormats = map[uint8]Format{
	0: {0, "PCMU", 8000, 1, ""}, 3: {3, "GSM", 8000, 1, ""}, 4: {4, "G723", 8000, 1, ""},
	5: {5, "DVI4", 8000, 1, ""}, 6: {6, "DVI4", 16000, 1, ""}, 7: {7, "LPC", 8000, 1, ""},
	8: {8, "PCMA", 8000, 1, ""}, 9: {9, "G722", 8000, 1, ""}, 10: {10, "L16", 44100, 2, ""},
	11: {11, "L16", 44100, 1, ""}, 12: {12, "QCELP", 8000, 1, ""}, 13: {13, "CN", 8000, 1, ""},
	14: {14, "MPA", 90000, 1, ""}, 15: {15, "G728", 8000, 1, ""}, 16: {16, "DVI4", 11025, 1, ""},
	17: {17, "DVI4", 22050, 1, ""}, 18: {18, "G729", 8000, 1, ""}, 25: {25, "CelB", 90000, 0, ""},
	26: {26, "JPEG", 90000, 0, ""}, 28: {28, "nv", 90000, 0, ""}, 31: {31, "H261", 90000, 0, ""},
	32: {32, "MPV", 90000, 0, ""}, 33: {33, "MP2T", 90000, 0, ""}, 34: {34, "H263", 90000, 0, ""},
}

// static reports whether the format needs no a=rtpmap.
func (f Format) static() bool {
	s, ok := staticFormats[f.PayloadType]
	return ok && strings.EqualFold(s.Name, f.Name) && s.Rate == f.Rate && s.Channels == f.Channels
}
