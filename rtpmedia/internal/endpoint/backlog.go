package endpoint

import (
	"slices"
	"time"
)

const (
	// holdTime is how far a speaker's media may outrun the decision that gives
	// them the floor: enough for the decision's quick repeats after a loss.
	holdTime = 500 * time.Millisecond

	// pause is the silence after which a packet begins a new burst. It is above
	// the longest usual packet time plus jitter.
	pause = 250 * time.Millisecond

	// maxHeld bounds all backlogs together, in bytes.
	maxHeld = 4 << 20

	// heldOverhead is about what a held datagram takes beyond its bytes.
	heldOverhead = 64
)

// backlog holds the start of a muted source's burst, unopened, in case the
// grant is still on its way. A burst that outlasts holdTime was not meant for
// this listener, and none of it is kept.
type backlog []heldDatagram

type heldDatagram struct {
	data    []byte
	arrival time.Time
}

func (b backlog) expired(now time.Time) bool { return len(b) > 0 && now.Sub(b[0].arrival) > holdTime }

func (e *Endpoint) hold(source *Source, datagram []byte, arrival time.Time) {
	begins := arrival.Sub(source.last) > pause
	if begins || source.backlog.expired(arrival) {
		e.discard(source)
	}
	if size := len(datagram) + heldOverhead; (begins || len(source.backlog) > 0) && e.held+size <= maxHeld {
		source.backlog = append(source.backlog, heldDatagram{slices.Clone(datagram), arrival})
		e.held += size
	}
}

func (e *Endpoint) release(source *Source, now time.Time) {
	if !source.backlog.expired(now) {
		for _, held := range source.backlog {
			e.deliver(source, held.data, held.arrival)
		}
	}
	e.discard(source)
}

func (e *Endpoint) discard(source *Source) {
	for _, held := range source.backlog {
		e.held -= len(held.data) + heldOverhead
	}
	source.backlog = nil
}
