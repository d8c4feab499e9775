package agreement

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/wire"
)

type peer = presence.Peer[ID]

const (
	// maxWatched bounds the members who announce fast. They share a budget, and
	// beyond fewWatched the loss of one takes over 3 s to notice, so those in
	// lists and maps are taken only up to that many.
	maxWatched = 8
	fewWatched = 3
)

// Roster returns everyone who is heard, sorted by ID. It includes this member
// and those who are not admitted.
func (e *Engine) Roster() []Member {
	members := make([]Member, 0, e.roster.Count())
	for _, id := range e.roster.IDs() {
		members = append(members, memberOf(e.roster.Find(id)))
	}
	return members
}

// Member returns one of the [Engine.Roster].
func (e *Engine) Member(id ID) (Member, bool) {
	if p := e.roster.Find(id); p.Live() {
		return memberOf(p), true
	}
	return Member{}, false
}

// CutOff reports whether this member has lost the others without a goodbye. The
// fault is then as likely to be its own, so it should do nothing on their behalf.
func (e *Engine) CutOff() bool { return e.roster.CutOff() }

// oneOfAFew reports whether this member should do something that any member
// could, and that needs doing only about once.
func (e *Engine) oneOfAFew() bool {
	const few = 4
	return e.clock.Random.IntN(e.roster.Size()) < few
}

func memberOf(p *peer) Member { return Member{p.ID, p.Name, p.Info, p.From, Value{p.Personal}} }

// SetInfo sets what this member's alives say beside its name, such as its
// media sources. Every byte of it slows the group's announcements a little.
func (e *Engine) SetInfo(now time.Duration, info string) error {
	e.clock.Advance(now)
	if len(info) > MaxInfo {
		return fmt.Errorf("the member's info has %d bytes; the limit is %d", len(info), MaxInfo)
	}
	if info != e.me.Info && e.roster.Announced() {
		e.roster.AnnounceSoon()
	}
	e.me.Info = info
	return nil
}

func (e *Engine) announce() {
	m := &wire.Alive{Name: e.me.Name, Info: e.me.Info, Personal: e.me.Personal, Tickets: e.me.Tickets, Size: e.roster.Count(), Lagging: e.lagging()}
	m.Stance = e.stance()
	if e.Ready() {
		m.Charter = e.record.charterID
	}
	if e.vouches() {
		m.Counter, m.Record = e.record.counter, e.record.hash
	}
	v := e.sender.Wrap(m)
	e.transmit(v)
	e.roster.SentAlive(len(v) + e.config.Overhead)
}

func (e *Engine) onAlive(p *peer, v wire.Envelope, m *wire.Alive, from netip.Addr) {
	if e.roster.HearAlive(p, v.Sequence(), m, from, len(v)+e.config.Overhead) {
		e.noteReport(report{p.ID, m.Record, m.Counter, m.Charter, m.Stance, m.Lagging, e.clock.Now()})
	}
}

var statusAfter = [...]Status{presence.Joined: Joined, presence.Updated: Updated, presence.Left: Left, presence.Lost: Lost}

// onPresence tells the caller about p. Those heard before the engine is ready
// are reported when it is.
func (e *Engine) onPresence(p *peer, change presence.Change) {
	e.personals.index(p)
	if e.Ready() {
		e.emit(Presence{memberOf(p), statusAfter[change]})
	}
	if !p.Live() {
		e.forgetReport(p.ID)
		e.pollsLose(p)
	} else if change == presence.Joined {
		e.seekAgain()
	}
}

// noteAdmitted takes those whom next lets in as having joined now, since no
// earlier poll could have asked them.
func (e *Engine) noteAdmitted(next *record) {
	old := e.record
	if old == nil || old.vars[VarAdmitted] == next.vars[VarAdmitted] && old.vars[VarRemoved] == next.vars[VarRemoved] {
		return
	}
	for _, id := range e.roster.IDs() {
		if next.admits(id) && !old.admits(id) {
			e.roster.Rejoin(e.roster.Find(id))
		}
	}
}

// namedMembers returns the IDs that the policy's variables hold, those that
// stand alone before those in lists and maps.
func (e *Engine) namedMembers() []ID {
	var values []Value
	for _, name := range e.record.vars.names() {
		// A standing variable may name someone who is away for weeks.
		if !e.outlivesPolicy(name) && !slices.Contains(e.record.charter.names, name) {
			values = append(values, e.record.vars[name])
		}
	}
	var named []ID
	alone := len(values)
	for i := 0; i < len(values) && (len(named) < fewWatched || i < alone && len(named) < maxWatched); i++ {
		switch v := values[i]; v.Kind() {
		case KindList:
			values = append(values, v.List()...)
		case KindMap:
			entries := v.Map()
			for _, name := range entries.names() {
				values = append(values, entries[name])
			}
		case KindString:
			if id := ID(v.Text()); id.Valid() && !slices.Contains(named, id) {
				named = append(named, id)
			}
		}
	}
	return named
}
