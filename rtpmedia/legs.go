package rtpmedia

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
	"github.com/ctconf/ct/rtpmedia/internal/merge"
)

const (
	// maxQuiet is how long a plain stream may bring nothing before the user is told.
	maxQuiet = 5 * time.Second

	// maxDoubt is how many packets it takes to believe in a leg after noise, of
	// which one datagram in four begins like RTP by chance.
	maxDoubt = 16

	// payloadTypeMask picks the payload type from an RTP packet's second byte.
	payloadTypeMask = 0x7f
)

// legs are the ways by which a plain stream arrives; most have one. In a
// conference silence is normal, so it has none.
type legs struct {
	all    []leg
	merger *merge.Merger // nil with one leg
}

type leg struct {
	renumber map[uint8]uint8 // to the first leg's payload types
	last     time.Time       // of an RTP packet, or the start
	noise    time.Time       // of any other datagram
	doubt    int             // rises with each of those, and falls with each packet
}

func newLegs(stream Stream, now time.Time) legs {
	l := legs{all: []leg{{last: now}}}
	for _, formats := range stream.Duplicates {
		renumber := map[uint8]uint8{}
		for _, f := range formats {
			if i := slices.IndexFunc(stream.Formats, func(first Format) bool { return first.codec() == f.codec() }); i >= 0 {
				renumber[f.PayloadType] = stream.Formats[i].PayloadType
			}
		}
		l.all, l.merger = append(l.all, leg{renumber: renumber, last: now}), new(merge.Merger)
	}
	return l
}

// take reports whether a datagram is to be passed on, and as from where.
func (l *legs) take(number int, datagram []byte, from netip.Addr, arrival time.Time) (netip.Addr, bool) {
	leg := &l.all[number]
	if !endpoint.IsRTP(datagram) {
		if !endpoint.IsRTCP(datagram) {
			leg.noise, leg.doubt = arrival, min(leg.doubt+2, maxDoubt)
		}
		return from, false
	}
	if leg.doubt == 0 {
		leg.last = arrival
	}
	leg.doubt = max(leg.doubt-1, 0)
	if l.merger == nil {
		return from, true
	}
	if to, listed := leg.renumber[datagram[1]&payloadTypeMask]; listed {
		datagram[1] = datagram[1]&^payloadTypeMask | to
	}
	return l.merger.Take(datagram, from, arrival)
}

// judge says what is wrong with a leg, which the user knows as place.
func (l *legs) judge(number int, place string, now time.Time) health.Change {
	const name = "no-stream"
	live := func(leg leg) bool { return now.Sub(leg.last) < maxQuiet }
	quiet := fmt.Sprintf("Nothing has arrived for %v s on %s.", maxQuiet.Seconds(), place)
	switch leg := l.all[number]; {
	case live(leg):
		return health.Cleared(name, fmt.Sprintf("The stream is arriving on %s.", place))
	case now.Sub(leg.noise) < maxQuiet:
		return health.Raised(name, fmt.Sprintf("What arrives on %s is not RTP.", place), "Make the sender use RTP (with ffmpeg, -f rtp).")
	case slices.ContainsFunc(l.all, live):
		return health.Raised(name, quiet+" Another copy is played.", "Check this leg's network; --iface A,B gives each leg an interface.")
	}
	return health.Raised(name, quiet, "Check the sender and its TTL, or choose another interface with --iface.")
}
