package agreement

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// maxTicketLeap is the most that one member's ticket may move the clock on.
const maxTicketLeap = 1 << 20

// A personalVar's ticket is the logical time at which it was set.
type personalVar struct {
	value  Value
	ticket float64
}

// personals are the personal variables of the live members who have any.
type personals struct {
	of          map[ID]map[string]personalVar
	ticketClock float64
	cleared     Vars // the tickets that this member's own last had
}

// SetPersonal sets one of this member's own variables, or clears it if v is
// nil. It needs no poll. A variable keeps its place in [View.Queue] for as long
// as it stays set.
func (e *Engine) SetPersonal(now time.Duration, name string, v Value) error {
	e.clock.Advance(now)
	return e.setPersonal(name, v, Number(e.personals.ticketClock+1))
}

// RestorePersonal is [Engine.SetPersonal] for a variable that was cleared by
// mistake. It gets back its place in [View.Queue].
func (e *Engine) RestorePersonal(now time.Duration, name string, v Value) error {
	e.clock.Advance(now)
	return e.setPersonal(name, v, cmp.Or(e.personals.cleared[name], Number(e.personals.ticketClock+1)))
}

func (e *Engine) setPersonal(name string, v, ticket Value) error {
	vars, tickets := Value{e.me.Personal}.Map(), Value{e.me.Tickets}.Map()
	switch {
	case vars[name] == v:
		return nil
	case v.Kind() == KindNil:
		if len(e.personals.cleared) > MaxPersonal {
			clear(e.personals.cleared)
		}
		e.personals.cleared[name] = tickets[name]
		delete(tickets, name)
	case vars[name].Kind() == KindNil:
		tickets[name] = ticket
	}
	vars[name] = v
	if size := len(Map(vars).enc); size > MaxPersonal {
		return fmt.Errorf("personal variables would have %d bytes; the limit is %d", size, MaxPersonal)
	}
	if !wire.Shareable(Map(vars).enc) {
		return fmt.Errorf("%s is not a finite number, or nests more than %d deep", name, MaxDepth)
	}
	e.me.Personal, e.me.Tickets = vars.pack().enc, tickets.pack().enc
	e.onPresence(e.me, presence.Updated)
	e.roster.AnnounceChange()
	return nil
}

func (ps *personals) index(p *peer) {
	if !p.Live() || p.Personal == "" {
		delete(ps.of, p.ID)
		return
	}
	vars, when, limit := map[string]personalVar{}, Value{p.Tickets}.Map(), ps.ticketClock+maxTicketLeap
	for name, v := range (Value{p.Personal}).Map() {
		ticket := when[name].Number()
		if vars[name] = (personalVar{v, ticket}); ticket <= limit {
			ps.ticketClock = max(ps.ticketClock, ticket)
		}
	}
	ps.of[p.ID] = vars
}

func (ps *personals) queue(name string, rec *record) []ID {
	var ids []ID
	for id, vars := range ps.of {
		if _, ok := vars[name]; ok && rec.admits(id) {
			ids = append(ids, id)
		}
	}
	ticket := func(id ID) float64 { return ps.of[id][name].ticket }
	slices.SortFunc(ids, func(a, b ID) int { return cmp.Or(cmp.Compare(ticket(a), ticket(b)), cmp.Compare(a, b)) })
	return ids
}
