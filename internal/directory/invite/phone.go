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
	"crypto/ed25519"
	"crypto/hpke"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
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
	events    []member.Event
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

// Tick does what is due, and returns what there is to send and to tell since
// the last Tick. It is due again at next, unless that is zero.
func (p *Phone) Tick(now time.Time) (datagrams [][]byte, events []member.Event, next time.Time) {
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
		p.Revoke(now, c.id)
		if c.repeats > 0 {
			p.stepOutgoing(now, c)
		}
	}
	for _, c := range p.incoming {
		if p.Answer(now, member.Answer{Invitation: c.id, Reason: "left without answering"}); c.repeats > 0 {
			p.stepIncoming(now, c)
		}
	}
	if !p.lastCard.IsZero() && now.Sub(p.lastCard) < cardLifetime {
		p.sendCard(now, true)
	}
	return slices.Repeat(p.datagrams, lastWords)
}
