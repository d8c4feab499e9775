package agreement

import (
	"net/netip"
	"time"
)

var (
	// senderRate is what one member may send: a little above the pace of
	// chunks, the fastest thing an honest one does.
	senderRate = rate{time.Second / 600, 600}
	// newKeyRate is how fast unknown keys are looked at: a little above the
	// pace of a roll call.
	newKeyRate = rate{time.Second / 600, 1500}
)

// Receive takes a datagram from the group, and the address it came from. It
// does not keep datagram.
func (e *Engine) Receive(now time.Duration, datagram []byte, from netip.Addr) {
	e.advance(now)
	e.stats.Received++
	if len(datagram) > maxDatagram {
		e.stats.Malformed++
	} else if !e.stopped {
		e.receive(datagram, from)
	}
}

// receive makes the cheap checks before the signature's, which costs a hundred
// times as much as all of them.
func (e *Engine) receive(raw []byte, from netip.Addr) {
	v, ok := openEnvelope(raw)
	if !ok {
		e.stats.Malformed++
		return
	}
	m := newMessage(v.kind())
	if m == nil || v.session() != e.session {
		return
	}
	if !decode(v.body(), m) {
		e.stats.Malformed++
		return
	}
	p := e.byKey[publicKey(v.key())]
	if !e.concerns(p, m) {
		return
	}
	if p == nil && !e.newKeys.take(e.now, newKeyRate, 1) {
		e.stats.Throttled++
		e.noteFlood()
		return
	}
	// A decision is judged by its base, not its age, and anyone may pass it
	// on. So it is no replay when old, and no sign of life when new.
	if state, ok := m.(*stateMsg); ok {
		if e.authentic(v) && (p == nil || e.afford(p, m)) {
			e.onState(v, state, true)
		}
		return
	}
	if p == e.me {
		return
	}
	if p != nil && p.window.seen(v.sequence()) {
		e.stats.Replayed++
		return
	}
	if !e.authentic(v) {
		return
	}
	if p == nil {
		p = e.meet(v.key())
	}
	if e.afford(p, m) {
		e.hear(p, v, m)
		e.dispatch(p, v, m, from)
	}
}

// concerns reports whether m could matter to this member. from is nil for a new key.
func (e *Engine) concerns(from *peer, m message) bool {
	switch m := m.(type) {
	case *stateMsg:
		return !e.knows(m.result)
	case *pollMsg:
		return m.voter == "" || m.voter == e.me.ID
	case *responseMsg:
		return from == nil || from.standing != live || from.suspected || e.awaits(from.ID, m)
	case *remindMsg:
		var poll pollMsg
		v, ok := e.unwrap(m.poll, &poll)
		return ok && e.concerns(from, &poll) && !e.isOver(pollID(v.key(), v.body()))
	case *fetchMsg:
		return m.holder == e.me.ID || e.wanted(m.item) != nil
	case *chunkMsg:
		return e.lacks(m)
	case *textMsg:
		return m.to == e.me.ID || m.to == "" && (from == nil || !e.told.has(m.name(from.ID)))
	case *receiptMsg:
		return m.to == e.me.ID
	}
	return true
}

// afford charges p for m. A message that makes others send costs more.
func (e *Engine) afford(p *peer, m message) bool {
	units := 1
	switch m := m.(type) {
	case *probeMsg:
		units += len(m.ids) / idLength
	case *fetchMsg:
		units = 20
	case *textMsg:
		units = 4
	}
	ok := p.allowance.take(e.now, senderRate, units)
	if !ok {
		e.stats.Throttled++
	}
	return ok
}

func (e *Engine) dispatch(p *peer, v envelope, m message, from netip.Addr) {
	switch m := m.(type) {
	case *aliveMsg:
		e.onAlive(p, v, m, from)
	case *pollMsg:
		e.onPoll(p, v, m)
	case *responseMsg:
		e.onResponse(p, v, m)
	case *remindMsg:
		e.onRemind(p, m)
	case *closeMsg:
		e.onClose(p, m)
	case *probeMsg:
		e.onProbe(m)
	case *rollMsg:
		e.onRoll(m)
	case *fetchMsg:
		e.onFetch(p, m)
	case *recapMsg:
		e.onRecap(m)
	case *chunkMsg:
		e.onChunk(p, m, from)
	case *textMsg:
		e.onText(p, m)
	case *receiptMsg:
		e.onReceipt(p, m)
	}
}
