// Package invite lets people on one network call each other into a conference.
// A [Phone] has no sockets or clock: datagrams, commands and the time go in,
// and datagrams and events come out.
//
// A call goes: seek (by name or id), card (who answers to that, with a key to
// seal to), ring, the callee's answer, and last the ticket. So a call that is
// rejected or revoked gives no secret away. Each side repeats its last message
// until the other moves on. Someone idle also sends a card now and then; someone
// in a conference is silent until sought.
package invite

import (
	"cmp"
	"crypto/ed25519"
	"crypto/hpke"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/session"
)

// How a call stands, as [conference.Progress] names it.
const (
	ringing  = "ringing"
	busy     = "busy" // ringing at someone who is in a conference
	accepted = "accepted"
	rejected = "rejected"
	revoked  = "revoked"
	noAnswer = "no-answer"
)

const (
	repeatInterval = 200 * time.Millisecond
	lastWords      = 5                // times that a message is sent which expects no reply
	silence        = 5 * time.Second  // after which the other side has gone: 25 round trips lost
	ringTime       = 30 * time.Second // as long as a poll waits
	cardInterval   = 2 * time.Second
	cardLifetime   = 6 * cardInterval

	// memory is how long an ended call is remembered. A ring is good for no
	// longer, so a recorded one cannot ring again.
	memory = 2 * ringTime

	maxNeighbours = 500
	maxCalls      = 50 // open outgoing ones
	maxRinging    = 4  // more would bury the user

	// maxCheckRate is the signatures checked a second, about 5% of a core.
	maxCheckRate = 1000
	// newRingInterval paces calls from strangers, after the first maxRinging.
	newRingInterval = 5 * time.Second
)

// A Phone is one person's end of all calls. It is not safe for concurrent use.
type Phone struct {
	key     ed25519.PrivateKey
	box     hpke.PrivateKey // new for each Phone, so that recordings die with it
	me      agreement.ID
	name    string
	session *session.Session // nil while idle
	title   string
	started time.Time

	neighbours map[boxKey]neighbour
	outgoing   []*outgoing
	incoming   []*incoming
	ticket     *session.Session

	lastCard, nextCard time.Time
	checks, rings      *rate.Limiter

	datagrams [][]byte
	events    []conference.Event
}

// A neighbour is another phone, as its last card described it.
type neighbour struct {
	card
	id    agreement.ID
	heard time.Time
}

// New returns the phone of someone who is in conference s, or idle if s is nil.
func New(now time.Time, key ed25519.PrivateKey, name string, s *session.Session) (*Phone, error) {
	box, err := kem.GenerateKey()
	if err != nil {
		return nil, err
	}
	p := &Phone{
		key: key, box: box, me: agreement.IDOf(key.Public().(ed25519.PublicKey)), name: name, session: s, started: now,
		neighbours: map[boxKey]neighbour{},
		checks:     rate.NewLimiter(maxCheckRate, maxCheckRate),
		rings:      rate.NewLimiter(rate.Every(newRingInterval), maxRinging),
	}
	if s == nil {
		p.nextCard = now
	} else {
		p.title = s.Title
	}
	return p, nil
}

// ID returns the user's member id.
func (p *Phone) ID() agreement.ID { return p.me }

// SetTitle changes the title that later invitations show.
func (p *Phone) SetTitle(title string) { p.title = session.CleanTitle(title) }

// Receive takes a datagram, which it does not keep. Call Tick afterwards.
func (p *Phone) Receive(now time.Time, datagram []byte) {
	from, m, ok := p.open(now, datagram)
	switch {
	case !ok:
	case m.Seek != "":
		if answersTo(p.name, p.me, m.Seek) {
			p.nextCard = p.lastCard.Add(repeatInterval / 2)
			if p.nextCard.Before(now) {
				p.nextCard = now
			}
		}
	case m.Card != nil:
		p.takeCard(now, from, *m.Card)
	case m.Ring != nil:
		p.takeRing(now, from, m.Call, *m.Ring)
	case m.Reply != nil:
		p.takeReply(now, from, m.Call, *m.Reply)
	case m.End != nil:
		p.takeEnd(now, from, m.Call, *m.End)
	}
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
		p.forgetNeighbours(now)
	}
	if known || len(p.neighbours) < maxNeighbours {
		c.Name = session.CleanTitle(c.Name)
		p.neighbours[c.Box] = neighbour{c, from, now}
	}
}

func (p *Phone) forgetNeighbours(now time.Time) {
	for box, n := range p.neighbours {
		if now.Sub(n.heard) > cardLifetime {
			delete(p.neighbours, box)
		}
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
func (p *Phone) Nearby(now time.Time) []conference.Neighbour {
	var list []conference.Neighbour
	for _, n := range p.heardSince(now.Add(-cardLifetime)) {
		list = append(list, conference.Neighbour{ID: n.id, Name: n.Name, Busy: n.Busy})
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

// Tick does what is due, and returns what there is to send and to tell since
// the last Tick. It is due again at next, unless that is zero.
func (p *Phone) Tick(now time.Time) (datagrams [][]byte, events []conference.Event, next time.Time) {
	if !p.nextCard.IsZero() && !now.Before(p.nextCard) {
		p.sendCard(now, false)
	}
	p.outgoing = slices.DeleteFunc(p.outgoing, func(c *outgoing) bool { return c.forgotten(now) })
	p.incoming = slices.DeleteFunc(p.incoming, func(c *incoming) bool { return c.forgotten(now) })
	next = p.nextCard
	for _, c := range p.outgoing {
		if c.due(now) {
			p.stepOutgoing(now, c)
		}
		next = Sooner(next, c.next)
	}
	for _, c := range p.incoming {
		if c.due(now) {
			p.stepIncoming(now, c)
		}
		next = Sooner(next, c.next)
	}
	datagrams, events = p.datagrams, p.events
	p.datagrams, p.events = nil, nil
	return datagrams, events, next
}

// Sooner returns the earlier of two deadlines, where zero is none.
func Sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// HangUp ends every call, and returns the last datagrams to send.
func (p *Phone) HangUp(now time.Time) [][]byte {
	for _, c := range p.outgoing {
		if p.Revoke(now, c.id); c.repeats > 0 {
			p.stepOutgoing(now, c)
		}
	}
	for _, c := range p.incoming {
		if p.Answer(now, conference.Answer{Invitation: c.id, Reason: "left without answering"}); c.repeats > 0 {
			p.stepIncoming(now, c)
		}
	}
	if !p.lastCard.IsZero() && now.Sub(p.lastCard) < cardLifetime {
		p.sendCard(now, true)
	}
	return slices.Repeat(p.datagrams, lastWords)
}

// A call is what both ends keep.
type call struct {
	id      string
	peer    agreement.ID
	name    string // the peer's
	box     boxKey // the peer's
	status  string
	reason  string
	started time.Time
	heard   time.Time // from the peer
	next    time.Time // of the next message; zero if none
	ended   time.Time // zero while open
	repeats int       // of the last message, once ended
}

func (c *call) open() bool { return c.ended.IsZero() }

func (c *call) due(now time.Time) bool { return !c.next.IsZero() && !now.Before(c.next) }

func (c *call) forgotten(now time.Time) bool { return !c.open() && now.Sub(c.ended) > memory }

// end closes the call, and has the last message sent so many times.
func (c *call) end(now time.Time, status, reason string, repeats int) {
	c.status, c.reason, c.ended, c.repeats, c.next = status, reason, now, repeats, time.Time{}
	if repeats > 0 {
		c.next = now
	}
}

// sent schedules the next message.
func (c *call) sent(now time.Time) {
	c.next = now.Add(repeatInterval)
	if !c.open() {
		if c.repeats--; c.repeats <= 0 {
			c.next = time.Time{}
		}
	}
}

func (c *call) progress() conference.Progress {
	return conference.Progress{Invitation: c.id, Member: c.peer, Name: c.name, Status: c.status, Reason: c.reason}
}
