package member

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
)

// A turn is a member's time on the floor.
type turn struct {
	id    ID
	name  string
	since time.Duration
}

func (f *floor) holds(id ID) bool {
	return slices.ContainsFunc(f.turns, func(t turn) bool { return t.id == id })
}

// speakersIn returns those who hold the floor, the main speaker first.
func speakersIn(view agreement.View) []ID {
	speakers := idsIn(view.Var(varSpeakers))
	if id := ID(view.Var(varSpeaker).Text()); id.Valid() {
		return append([]ID{id}, speakers...)
	}
	return speakers
}

// followSpeakers begins and ends turns as the floor changes hands.
func (m *Member) followSpeakers(speakers []ID) {
	f := &m.floor
	f.turns = slices.DeleteFunc(f.turns, func(t turn) bool {
		over := !slices.Contains(speakers, t.id)
		if over {
			m.endTurn(t)
		}
		return over
	})
	for _, id := range speakers {
		if !f.holds(id) {
			f.turns = append(f.turns, m.beginTurn(id))
		}
	}
}

// followFocus notes the active speaker. Where all may talk, that is a turn.
func (m *Member) followFocus(id ID) {
	f := &m.floor
	if id == f.focus {
		return
	}
	if f.focusTurn.id != "" {
		m.endTurn(f.focusTurn)
	}
	f.focus, f.focusTurn = id, turn{}
	if id != "" && f.audience.all && !f.holds(id) {
		f.focusTurn = m.beginTurn(id)
	}
}

func (m *Member) beginTurn(id ID) turn {
	t := turn{id, m.roster.name(id), m.now}
	m.emit(Turn{Member: id, Name: t.name})
	return t
}

func (m *Member) endTurn(t turn) {
	if m.roster.peers[t.id] != nil {
		t.name = m.roster.name(t.id) // a late joiner may not have known it at first
	}
	m.emit(Turn{Member: t.id, Name: t.name, Over: true, Seconds: (m.now - t.since).Round(time.Millisecond).Seconds()})
}
