// Package splice joins RTP sources, one after another, into what looks like one source that never
// stopped. It has no socket or clock, and changes only headers.
package splice

import (
	"cmp"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/rtpmedia/internal/serial"
)

const (
	// A source that strays further than this has restarted under the same name. The first two are
	// in packets, from RFC 3550 A.1.
	maxDropout  = 3000
	maxMisorder = 100
	maxSkew     = 10 * time.Second

	// A packet lasts for the step to the next one's timestamp, unless that is so long that it must
	// hold a pause. Until a step has been seen, the usual one is assumed.
	longestStep = 200 * time.Millisecond
	usualStep   = 20 * time.Millisecond

	// blink is how long a source may be released and still go on with no cut, if nothing was missed.
	blink = 250 * time.Millisecond

	// maxEntryWait gives a clean cut to video with the usual key frame every second or two, and
	// does not lock out video with none that can be recognised.
	maxEntryWait = 2 * time.Second
)

// Config describes a Splicer.
type Config struct {
	// Rate returns the positive RTP clock rate of a payload type.
	Rate func(payloadType uint8) int
	// Hold is how long a source that has stopped keeps the stream from the others.
	Hold time.Duration
	// MarkCuts sets the marker bit after a cut. In audio it says so; in video it ends a frame.
	MarkCuts bool
	// IsEntry, if set, reports whether a decoder can start with a packet.
	IsEntry func(*rtp.Packet) bool
	// OnCut, if set, is told of each cut, and whether it is at such a packet.
	OnCut func(atEntry bool)
	// OnTaken, if set, is told of each packet that is refused because another source has gone on
	// sending beside its own for longer than Hold.
	OnTaken func(arrival time.Time)
	// Start holds the SSRC, and the sequence number and timestamp of the first packet.
	Start rtp.Header
}

// A Splicer makes one stream of sources that are told apart by a value of type S. Within a source
// it keeps loss, order and timing as they are, for the receiver to deal with.
type Splicer[S comparable] struct {
	config  Config
	current *run[S] // nil before the first packet

	// lead is how far cuts have put the timestamps ahead of the clock, because sources overlapped.
	// Later pauses are shortened by it, or a player's delay would grow with every cut.
	lead time.Duration

	entry, rival wait
}

// A wait is a series of refused packets.
type wait struct{ since, last time.Time }

// outlasts adds a packet, and reports whether they have now kept coming for d.
func (w *wait) outlasts(d time.Duration, arrival time.Time) bool {
	if arrival.Sub(w.last) > d {
		w.since = arrival
	}
	w.last = arrival
	return arrival.Sub(w.since) >= d
}

// A run is the packets of one source between two cuts. Its counters are the source's, unwrapped.
type run[S comparable] struct {
	source   S
	released bool

	first, last int64 // sequence numbers
	timestamp   int64 // the highest
	rate        int
	step        time.Duration
	stamped     time.Time // when the highest timestamp arrived
	heard       time.Time

	sequenceShift  uint16
	timestampShift uint32
}

// New returns a Splicer that takes the first source that comes.
func New[S comparable](config Config) *Splicer[S] { return &Splicer[S]{config: config} }

// Release lets any source take over from this one at once.
func (s *Splicer[S]) Release(source S) {
	if s.current != nil && s.current.source == source {
		s.current.released = true
	}
}

// Pass reports whether a packet belongs in the stream, and if so rewrites its header. A favoured
// source does not wait for the current one to stop.
func (s *Splicer[S]) Pass(source S, favoured bool, p *rtp.Packet, arrival time.Time) bool {
	r := s.current
	if r == nil || r.source != source || !r.continuesWith(p, arrival, s.config.Hold) {
		taken := r != nil && r.source != source && !r.released && arrival.Sub(r.heard) < s.config.Hold
		if taken && !favoured {
			s.turnAway(arrival)
			return false
		}
		atEntry := s.config.IsEntry == nil || s.config.IsEntry(p)
		if !atEntry && !s.entry.outlasts(maxEntryWait, arrival) {
			return false
		}
		if s.config.OnCut != nil {
			s.config.OnCut(atEntry)
		}
		s.cut(source, p, arrival)
		r = s.current
	}
	if !r.add(p, s.config.Rate(p.PayloadType), arrival) {
		return false
	}
	p.Header = rtp.Header{
		Version: 2, SSRC: s.config.Start.SSRC, PayloadType: p.PayloadType, Marker: p.Marker,
		SequenceNumber: p.SequenceNumber + r.sequenceShift, Timestamp: p.Timestamp + r.timestampShift,
		CSRC: p.CSRC[:0], Extensions: p.Extensions[:0], // keeps their room for the caller's next packet
	}
	return true
}

// turnAway tells a rival from a successor, who waits for Hold at most.
func (s *Splicer[S]) turnAway(arrival time.Time) {
	if s.rival.outlasts(s.config.Hold, arrival) && s.config.OnTaken != nil {
		s.config.OnTaken(arrival)
	}
}

// cut starts a run, with the next sequence number and a timestamp that has kept up with the clock.
func (s *Splicer[S]) cut(source S, p *rtp.Packet, arrival time.Time) {
	sequence, timestamp := s.config.Start.SequenceNumber, s.config.Start.Timestamp
	if old := s.current; old != nil {
		pause := arrival.Sub(old.stamped) - s.lead
		advance := max(pause, cmp.Or(old.step, usualStep))
		s.lead = advance - pause
		sequence = uint16(old.last) + old.sequenceShift + 1
		timestamp = uint32(old.timestamp+int64(advance.Seconds()*float64(old.rate)+0.5)) + old.timestampShift
	} else {
		s.current = new(run[S])
	}
	*s.current = run[S]{
		source: source, first: int64(p.SequenceNumber), last: int64(p.SequenceNumber),
		timestamp: int64(p.Timestamp), rate: s.config.Rate(p.PayloadType), stamped: arrival,
		sequenceShift: sequence - p.SequenceNumber, timestampShift: timestamp - p.Timestamp,
	}
	s.entry, s.rival = wait{}, wait{}
	p.Marker = p.Marker || s.config.MarkCuts
}

// offset returns how far a packet is past the end of the run.
func (r *run[S]) offset(p *rtp.Packet) (packets int64, media time.Duration) {
	ticks := serial.Timestamp(r.timestamp, p.Timestamp) - r.timestamp
	return serial.Sequence(r.last, p.SequenceNumber) - r.last, time.Duration(ticks) * time.Second / time.Duration(r.rate)
}

func (r *run[S]) continuesWith(p *rtp.Packet, arrival time.Time, hold time.Duration) bool {
	packets, media := r.offset(p)
	switch quiet := arrival.Sub(r.heard); {
	case packets > maxDropout || packets < -maxMisorder || (media-arrival.Sub(r.stamped)).Abs() > maxSkew:
		return false
	case r.released:
		return packets == 1 && quiet < blink
	default:
		return packets > 0 || quiet < hold
	}
}

// add refuses a straggler from before the cut, whose number the last run has used.
func (r *run[S]) add(p *rtp.Packet, rate int, arrival time.Time) bool {
	packets, media := r.offset(p)
	if r.last+packets < r.first {
		return false
	}
	if media > 0 {
		if packets == 1 && media <= longestStep {
			r.step = media
		}
		r.timestamp, r.rate, r.stamped = serial.Timestamp(r.timestamp, p.Timestamp), rate, arrival
	}
	r.last += max(packets, 0)
	r.heard, r.released = arrival, false
	return true
}
