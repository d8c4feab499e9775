package invite

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A neighbour is another phone, as its last card described it.
type neighbour struct {
	card
	id    agreement.ID
	heard time.Time
}

// answersTo reports whether who is this id, this name, or the name with the
// start of the id, as in "bob#k3xq".
func answersTo(name string, id agreement.ID, who string) bool {
	if who == string(id) || strings.EqualFold(who, name) {
		return true
	}
	i := strings.LastIndexByte(who, '#')
	return i > 0 && strings.EqualFold(who[:i], name) && strings.HasPrefix(string(id), who[i+1:])
}

func (p *Phone) takeCard(now time.Time, from agreement.ID, c card) {
	old, known := p.neighbours[c.Box]
	if from == p.me || known && (old.id != from || c.Clock <= old.Clock) {
		return
	}
	if !known && len(p.neighbours) >= maxNeighbours {
		maps.DeleteFunc(p.neighbours, func(_ boxKey, n neighbour) bool { return now.Sub(n.heard) > cardLifetime })
	}
	if known || len(p.neighbours) < maxNeighbours {
		c.Name = session.CleanTitle(c.Name)
		p.neighbours[c.Box] = neighbour{c, from, now}
	}
}

// heardSince lists the people whose cards have come since then, once each. Of
// a person's phones, an idle one stands for all.
func (p *Phone) heardSince(then time.Time) []neighbour {
	byID := map[agreement.ID]neighbour{}
	for _, n := range p.neighbours {
		if other, ok := byID[n.id]; !n.Gone && !n.heard.Before(then) && (!ok || other.Busy) {
			byID[n.id] = n
		}
	}
	return slices.SortedFunc(maps.Values(byID), func(a, b neighbour) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.id, b.id))
	})
}

// Nearby lists, by name, those who are idle or have just been sought.
func (p *Phone) Nearby(now time.Time) []member.Neighbour {
	var list []member.Neighbour
	for _, n := range p.heardSince(now.Add(-cardLifetime)) {
		list = append(list, member.Neighbour{ID: n.id, Name: n.Name, Busy: n.Busy})
	}
	return list
}

func (p *Phone) sendCard(now time.Time, gone bool) {
	p.lastCard, p.nextCard = now, time.Time{}
	if p.session == nil {
		p.nextCard = now.Add(cardInterval)
	}
	p.broadcast(message{Card: &card{Name: p.name, Busy: p.session != nil, Gone: gone, Box: p.boxKey(), Clock: now.Sub(p.started)}})
}
