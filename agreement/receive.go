package agreement

import (
	"net/netip"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// senderRate is what one member may send: a little above the pace of chunks,
// the fastest thing an honest one does.
var senderRate = timing.Rate{Period: time.Second / 600, Burst: 600}

// Receive takes a datagram from the group, and the address it came from. It
// does not keep datagram.
func (e *Engine) Receive(now time.Duration, datagram []byte, from netip.Addr) {
	e.clock.Advance(now)
	e.stats.Received++
	if len(datagram) > wire.MaxDatagram {
		e.stats.Malformed++
	} else if !e.stopped {
		e.receive(datagram, from)
	}
}

// receive makes the cheap checks before the signature's, which costs a hundred
// times as much as all of them.
func (e *Engine) receive(raw []byte, from netip.Addr) {
	v, ok := wire.Open(raw)
	if !ok {
		e.stats.Malformed++
		return
	}
	m := wire.New(v.Kind())
	if m == nil || !e.sender.Owns(v) {
		return
	}
	if !wire.Decode(v.Body(), m) {
		e.stats.Malformed++
		return
	}
	if !e.fresh(v, m) {
		return
	}
	p := e.roster.FindKey(v.Key())
	if p == e.me {
		e.hearOwnKey(v, true)
	}
	if !e.concerns(p, m) {
		return
	}
	if p == nil && !e.roster.HasRoom() {
		e.stats.Throttled++
		return
	}
	// A decision is judged by its base, not its age, and anyone may pass it
	// on. So it is no replay when old, and no sign of life when new.
	if state, ok := m.(*wire.State); ok {
		if e.authentic(v) && (p == nil || e.afford(p, m)) {
			e.onState(v, state, true)
		}
		return
	}
	if p == e.me {
		return
	}
	if p != nil && p.Seen(v.Sequence()) {
		e.stats.Replayed++
		e.showProof(p, v)
		return
	}
	if !e.authentic(v) {
		return
	}
	if p == nil {
		p = e.roster.Meet(v.Key())
	}
	if !e.afford(p, m) {
		return
	}
	if keepProof(p, v); e.roster.CutOff() {
		e.fillRoster()
	}
	if !e.roster.Hear(p, v.Sequence(), m) {
		e.stats.Throttled++
	}
	e.dispatch(p, v, m, from)
}

// concerns reports whether m could matter to this member. from is nil for a new key.
func (e *Engine) concerns(from *peer, m wire.Message) bool {
	switch m := m.(type) {
	case *wire.State:
		return !e.knows(m.Result)
	case *wire.Poll:
		return m.Voter == "" || ID(m.Voter) == e.me.ID
	case *wire.Response:
		return !from.Live() || from.Suspected() || e.awaits(from.ID, m)
	case *wire.Remind:
		var poll wire.Poll
		v, ok := e.unwrap(m.Poll, &poll)
		return ok && e.concerns(from, &poll) && !e.isOver(pollID(v.Key(), v.Body()))
	case *wire.Fetch:
		return ID(m.Holder) == e.me.ID || e.wanted(m.Item) != nil
	case *wire.Chunk:
		return e.lacks(m)
	case *wire.Text:
		return ID(m.To) == e.me.ID || m.To == "" && (from == nil || !e.told.has(textName(from.ID, m)))
	case *wire.Receipt:
		return ID(m.To) == e.me.ID
	}
	return true
}

// afford charges p for m. A message that makes others send costs more.
func (e *Engine) afford(p *peer, m wire.Message) bool {
	units := 1
	switch m := m.(type) {
	case *wire.Probe:
		units += len(m.IDs) / wire.IDLength
	case *wire.Fetch:
		units = 20
	case *wire.Text:
		units = 4
	}
	ok := p.Messages.Take(e.clock.Now(), senderRate, units)
	if !ok {
		e.stats.Throttled++
	}
	return ok
}

func (e *Engine) dispatch(p *peer, v wire.Envelope, m wire.Message, from netip.Addr) {
	switch m := m.(type) {
	case *wire.Alive:
		e.onAlive(p, v, m, from)
	case *wire.Poll:
		e.prepare(e.onPoll(p, v, m))
	case *wire.Response:
		e.onResponse(p, v, m)
	case *wire.Remind:
		e.onRemind(p, m)
	case *wire.Close:
		e.onClose(p, m)
	case *wire.Probe:
		e.roster.HearProbe(m)
	case *wire.Roll:
		e.onRoll(m)
	case *wire.Fetch:
		e.onFetch(p, m)
	case *wire.Recap:
		e.onRecap(m)
	case *wire.Chunk:
		e.onChunk(p, m, from)
	case *wire.Text:
		e.onText(p, m)
	case *wire.Receipt:
		e.onReceipt(p, m)
	}
}

func (e *Engine) authentic(v wire.Envelope) bool {
	ok := e.config.Signer.Verify(v.Key(), v.Signed(), v.Signature())
	if !ok {
		e.stats.Forged++
	}
	return ok
}

// unwrap decodes into m a message that another message carries. It does not
// check the signature.
func (e *Engine) unwrap(raw []byte, m wire.Message) (wire.Envelope, bool) {
	v, ok := wire.Open(raw)
	return v, ok && e.sender.Owns(v) && v.Kind() == m.Kind() && wire.Decode(v.Body(), m)
}

func senderOf(v wire.Envelope) ID { return IDOf(v.Key()) }
