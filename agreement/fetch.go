package agreement

import (
	"slices"
	"time"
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
	item
	holders     []ID // the one to ask comes first
	at          instant
	tries       int
	suppressors []ID // each may delay this member once, so none can starve it
}

type fetcher struct {
	wants      []*want
	recappedAt instant
	recapped   Hash
}

func (e *Engine) wanted(it item) *want {
	for _, w := range e.wants {
		if w.item == it {
			return w
		}
	}
	return nil
}

func (e *Engine) want(it item, holders ...ID) *want {
	w := e.wanted(it)
	if w == nil {
		if len(e.wants) == maxWants {
			at := hoarder(e.wants, func(w *want) ID { return w.holders[0] })
			e.giveUp(e.wants[at])
		}
		w = &want{item: it, at: e.after(e.suppression(fetchWindow))}
		e.wants = append(e.wants, w)
	}
	for _, id := range holders {
		if len(w.holders) < maxHolders && !slices.Contains(w.holders, id) {
			w.holders = append(w.holders, id)
		}
	}
	return w
}

func (e *Engine) unwant(it item) {
	e.wants = slices.DeleteFunc(e.wants, func(w *want) bool { return w.item == it })
}

func (e *Engine) giveUp(w *want) {
	if e.unwant(w.item); e.targetNeeds(w.blob) {
		e.abandonTarget()
	}
}

func (e *Engine) postpone(w *want) {
	// Back off, for there may be no holder at all. All who lack a chunk set
	// this timer at the same moment, so a large group needs a wider window.
	window := min(maxFetchWindow, fetchWindow+time.Duration(e.size())*ms/2)
	w.at = e.after(fetchGap + time.Duration(w.tries)*fetchGap/8 + e.suppression(window))
}

func (e *Engine) tickWants() {
	for _, w := range slices.Clone(e.wants) {
		switch {
		case w.blob == Hash{} && (w.after != e.record.hash || e.hasPendingOn(w.after)):
			e.unwant(w.item)
		case !e.due(w.at):
		case w.tries >= fetchTries:
			e.giveUp(w)
		default:
			e.send(&fetchMsg{w.holders[0], w.item})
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
	return slices.ContainsFunc(e.pending, func(d *decision) bool { return d.base == base && !d.live })
}

func (e *Engine) onFetch(from *peer, m *fetchMsg) {
	if w := e.wanted(m.item); w != nil && len(w.suppressors) < crowd && !slices.Contains(w.suppressors, from.ID) {
		w.suppressors = append(w.suppressors, from.ID)
		e.postpone(w)
	}
	switch {
	case m.holder != e.me.ID:
	case m.blob != Hash{}:
		e.serveBlob(m.blob)
	case m.after != e.recapped || e.since(e.recappedAt) >= recapRest:
		e.recapped, e.recappedAt = m.after, e.now
		e.recap(m.after)
	}
}

// recap sends the decisions that follow a record, as many as fit.
func (e *Engine) recap(after Hash) {
	const room = maxDatagram - headerSize - 64 - 16 // less the signature, and the fields' framing
	s := e.stepFrom[after]
	for sent := 0; s != nil && sent < recapMessages; sent++ {
		var m recapMsg
		size := 0
		for ; s != nil && (size == 0 || size+len(s.raw) <= room); s = e.stepFrom[s.result] {
			m.decisions, size = append(m.decisions, s.raw), size+len(s.raw)
		}
		if size > room {
			// Bare, so that every sending has the same chunks.
			e.sendBlob(HashOf(m.decisions[0]), m.decisions[0], blobRecap)
			return
		}
		e.send(&m)
	}
}
