package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// A fetch waits out a suppression timer of fetchWindow, and is repeated
	// after fetchGap more, fetchTries times in all without progress.
	fetchWindow    = 30 * ms
	maxFetchWindow = 120 * ms
	fetchGap       = 80 * ms
	fetchTries     = 16
	maxWants       = 16
	// recapMessages is how many datagrams of decisions answer one fetch, and
	// recapRest how soon the same ones may be sent again.
	recapMessages = 8
	recapRest     = 40 * ms
)

// A want is something that this member lacks. It asks one holder at a time, so
// answers need no suppression, and another's fetch of the same does for its own.
type want struct {
	wire.Item
	holders     []ID // the one to ask comes first
	at          timing.Instant
	tries       int
	suppressors []ID // each may delay this member once, so none can starve it
}

type fetcher struct {
	wants      []*want
	recappedAt timing.Instant
	recapped   Hash
}

func (e *Engine) wanted(it wire.Item) *want {
	for _, w := range e.wants {
		if w.Item == it {
			return w
		}
	}
	return nil
}

func (e *Engine) want(it wire.Item, holders ...ID) *want {
	w := e.wanted(it)
	if w == nil {
		if len(e.wants) == maxWants {
			at := hoarder(e.wants, func(w *want) ID { return w.holders[0] })
			e.giveUp(e.wants[at])
		}
		w = &want{Item: it, at: e.clock.After(e.clock.Suppression(fetchWindow))}
		e.wants = append(e.wants, w)
	}
	for _, id := range holders {
		if len(w.holders) < maxHolders && !slices.Contains(w.holders, id) {
			w.holders = append(w.holders, id)
		}
	}
	return w
}

func (e *Engine) unwant(it wire.Item) {
	e.wants = slices.DeleteFunc(e.wants, func(w *want) bool { return w.Item == it })
}

func (e *Engine) giveUp(w *want) {
	if e.unwant(w.Item); e.targetNeeds(w.Blob) {
		e.abandonTarget()
	}
}

func (e *Engine) postpone(w *want) {
	// Back off, for there may be no holder at all. All who lack a chunk set
	// this timer at the same moment, so a large group needs a wider window.
	window := min(maxFetchWindow, fetchWindow+time.Duration(e.roster.Size())*ms/2)
	w.at = e.clock.After(fetchGap + time.Duration(w.tries)*fetchGap/8 + e.clock.Suppression(window))
}

func (e *Engine) tickWants() {
	for _, w := range slices.Clone(e.wants) {
		switch {
		case w.After != Hash{} && (w.After != e.record.hash || e.hasPendingOn(w.After)):
			e.unwant(w.Item)
		case !e.clock.Due(w.at):
		case w.tries >= fetchTries:
			e.giveUp(w)
		default:
			e.send(&wire.Fetch{Holder: string(w.holders[0]), Item: w.Item})
			if w.tries++; w.tries%2 == 0 {
				w.holders = append(w.holders[1:], w.holders[0])
			}
			e.postpone(w)
		}
	}
}

// hasPendingOn reports whether a recap of the step from base is here already,
// and only waits to be believed.
func (e *Engine) hasPendingOn(base Hash) bool {
	return slices.ContainsFunc(e.pending, func(d *decision) bool { return d.Base == base && !d.live })
}

func (e *Engine) onFetch(from *peer, m *wire.Fetch) {
	if w := e.wanted(m.Item); w != nil && len(w.suppressors) < timing.Crowd && !slices.Contains(w.suppressors, from.ID) {
		w.suppressors = append(w.suppressors, from.ID)
		e.postpone(w)
	}
	switch {
	case ID(m.Holder) != e.me.ID:
	case m.Blob != Hash{}:
		e.serveBlob(m.Blob)
	case m.After != e.recapped || e.clock.Since(e.recappedAt) >= recapRest:
		e.recapped, e.recappedAt = m.After, e.clock.Now()
		e.recap(m.After)
	}
}

// recap sends the decisions that follow a record, as many as fit.
func (e *Engine) recap(after Hash) {
	const room = wire.MaxDatagram - wire.Overhead - 16 // less the fields' framing
	s := e.stepFrom[after]
	for sent := 0; s != nil && sent < recapMessages; sent++ {
		var m wire.Recap
		size := 0
		for ; s != nil && (size == 0 || size+len(s.raw) <= room); s = e.stepFrom[s.result] {
			m.Messages, size = append(m.Messages, s.raw), size+len(s.raw)
		}
		if size > room {
			// Bare, so that every sending has the same chunks.
			e.sendBlob(HashOf(m.Messages[0]), m.Messages[0], wire.BlobRecap)
			return
		}
		e.send(&m)
	}
}
