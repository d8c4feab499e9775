package playout

import (
	"slices"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/serial"
)

const (
	// maxPackets holds the longest delay in packets of 1 ms.
	maxPackets = 1024

	// maxWait is longer than any packet waits for its turn, unless a stray
	// number has put it behind packets that are still to come.
	maxWait = maxSurprise + maxJitter

	// A sender that has given only passed numbers, this many and for this long,
	// has started again without changing its SSRC.
	restartPackets = 4
	restartTime    = 200 * time.Millisecond
)

// queue holds packets that are still encoded, in the order of their sequence numbers.
type queue struct {
	slots   []slot // spare capacity keeps the payload buffers of played packets
	started bool
	latest  int64 // the number that was queued last
	next    int64 // lower numbers have had their turn

	refusals     int
	firstRefusal time.Time
}

type slot struct {
	sequence int64
	arrival  time.Time
	format   codec.Format
	start    time.Time // on the sender's timeline
	payload  []byte
}

type verdict int

const (
	newest    verdict = iota // queued, after all others
	reordered                // queued, before a packet that came earlier
	passed                   // too late
	refused                  // a duplicate
)

// insert queues a payload. The caller fills in the rest of the slot.
func (q *queue) insert(number uint16, payload []byte, arrival time.Time) (*slot, verdict) {
	sequence := serial.Sequence(q.latest, number)
	if !q.started || sequence < q.next && q.restarted(arrival) {
		q.slots, q.started, q.next = q.slots[:0], true, sequence-maxPackets
	}
	if sequence < q.next {
		return nil, passed
	}
	q.latest, q.refusals = sequence, 0
	if len(q.slots) == maxPackets {
		q.pop()
	}
	n := len(q.slots)
	for n > 0 && arrival.Sub(q.slots[n-1].arrival) > maxWait {
		n--
	}
	q.slots = q.slots[:n]
	i := n
	for ; i > 0 && q.slots[i-1].sequence >= sequence; i-- {
		if q.slots[i-1].sequence == sequence {
			return nil, refused
		}
	}
	q.slots = slices.Grow(q.slots, 1)[:n+1]
	spare := q.slots[n].payload
	copy(q.slots[i+1:], q.slots[i:n])
	q.slots[i] = slot{sequence: sequence, arrival: arrival, payload: append(spare[:0], payload...)}
	if i < n {
		return &q.slots[i], reordered
	}
	return &q.slots[i], newest
}

func (q *queue) restarted(arrival time.Time) bool {
	if q.refusals == 0 {
		q.firstRefusal = arrival
	}
	q.refusals++
	return q.refusals >= restartPackets && arrival.Sub(q.firstRefusal) >= restartTime
}

// pop removes the first packet. It is valid until the next insert.
func (q *queue) pop() *slot {
	first, last := q.slots[0], len(q.slots)-1
	copy(q.slots, q.slots[1:])
	q.slots[last] = first
	popped := &q.slots[last]
	q.slots, q.next = q.slots[:last], first.sequence+1
	return popped
}
