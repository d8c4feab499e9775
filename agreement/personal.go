package agreement

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// personalRepeats are when a change is announced. At 20% loss, fifty members
// who all raise a hand then all hear each other 998 times in 1,000.
var personalRepeats = []time.Duration{0, 60 * ms, 150 * ms, 300 * ms, 500 * ms, 800 * ms, 1200 * ms, 1700 * ms, 2300 * ms}

// maxTicketLeap is the most that one member's ticket may move the clock on.
const maxTicketLeap = 1 << 20

// A personalVar's ticket is the logical time at which it was set.
type personalVar struct {
	value  Value
	ticket float64
}

// SetPersonal sets one of this member's own variables, or clears it if v is
// nil. It needs no poll. A variable keeps its place in [View.Queue] for as long
// as it stays set.
func (e *Engine) SetPersonal(now time.Duration, name string, v Value) error {
	e.advance(now)
	vars, tickets := e.me.Personal.Map(), e.me.tickets.Map()
	switch {
	case vars[name] == v:
		return nil
	case v.Kind() == KindNil:
		delete(tickets, name)
	case vars[name].Kind() == KindNil:
		tickets[name] = Number(e.ticketClock + 1)
	}
	vars[name] = v
	if size := len(Map(vars).enc); size > MaxPersonal {
		return fmt.Errorf("personal variables would have %d bytes; the limit is %d", size, MaxPersonal)
	}
	if !shareable(Map(vars)) {
		return fmt.Errorf("%s is not a finite number, or nests more than %d deep", name, MaxDepth)
	}
	e.me.setPersonal(packVars(vars), packVars(tickets))
	e.indexPersonal(e.me)
	e.report(e.me, Updated)
	e.extras = nil
	e.announceIn(personalRepeats...)
	return nil
}

func (p *peer) setPersonal(vars, tickets Value) {
	p.Personal, p.tickets, p.personal = vars, tickets, nil
	if vars.Kind() == KindNil {
		return
	}
	p.personal = map[string]personalVar{}
	when := tickets.Map()
	for name, v := range vars.Map() {
		p.personal[name] = personalVar{v, when[name].Number()}
	}
}

func (r *roster) indexPersonal(p *peer) {
	if p.standing != live || len(p.personal) == 0 {
		delete(r.withPersonal, p.ID)
		return
	}
	r.withPersonal[p.ID] = p
	limit := r.ticketClock + maxTicketLeap
	for _, v := range p.personal {
		if v.ticket <= limit {
			r.ticketClock = max(r.ticketClock, v.ticket)
		}
	}
}

func (r *roster) queue(name string, rec *record) []ID {
	var ids []ID
	for id, p := range r.withPersonal {
		if _, ok := p.personal[name]; ok && rec.admits(id) {
			ids = append(ids, id)
		}
	}
	ticket := func(id ID) float64 { return r.withPersonal[id].personal[name].ticket }
	slices.SortFunc(ids, func(a, b ID) int { return cmp.Or(cmp.Compare(ticket(a), ticket(b)), cmp.Compare(a, b)) })
	return ids
}
