package invite

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// An incoming call stays open after it is accepted, until the ticket comes.
type incoming struct {
	call
	title   string
	session string // its id
}

func (c *incoming) rings() bool { return c.open() && c.status != accepted }

func (c *incoming) invitation() member.Invitation {
	return member.Invitation{ID: c.id, From: c.peer, Name: c.name, Title: c.title}
}

// Ringing lists the invitations that wait for an answer, oldest first.
func (p *Phone) Ringing() []member.Invitation {
	var list []member.Invitation
	for _, c := range p.incoming {
		if c.rings() {
			list = append(list, c.invitation())
		}
	}
	return list
}

// Answer accepts or rejects an invitation, and reports whether it was ringing.
// After an acceptance either [Phone.Ticket] is set, or a [member.Progress]
// says why not.
func (p *Phone) Answer(now time.Time, a member.Answer) bool {
	i := slices.IndexFunc(p.incoming, func(c *incoming) bool { return c.id == a.Invitation && c.rings() })
	if i < 0 {
		return false
	}
	if c := p.incoming[i]; a.Accept {
		c.status, c.next = accepted, now
	} else {
		c.end(now, rejected, session.CleanTitle(a.Reason), lastWords)
	}
	return true
}

// Ticket returns the session of the invitation that was accepted, or nil.
func (p *Phone) Ticket() *session.Session { return p.ticket }

func (p *Phone) takeRing(now time.Time, from member.ID, id string, r ring) {
	if i := slices.IndexFunc(p.incoming, func(c *incoming) bool { return c.id == id }); i >= 0 {
		if c := p.incoming[i]; c.peer == from {
			c.heard = now
			if c.status == rejected && c.next.IsZero() { // the answer has not got through
				c.next = now.Add(repeatInterval)
			}
		}
		return
	}
	age := now.Sub(p.started) - r.Clock
	if id == "" || id != session.CleanTitle(id) || age < 0 || age > memory || !p.rings.AllowN(now, 1) {
		return
	}
	c := &incoming{
		call:  call{id: id, peer: from, name: session.CleanTitle(r.Name), box: r.Box, status: ringing, started: now, heard: now, next: now},
		title: session.CleanTitle(r.Title), session: r.Session,
	}
	switch {
	case p.session != nil && p.session.ID.String() == r.Session:
		c.end(now, rejected, "is in this conference already", lastWords)
	case len(p.Ringing()) >= maxRinging:
		c.end(now, rejected, "has too many invitations ringing", lastWords)
	case p.session != nil:
		c.status = busy
	}
	p.incoming = append(p.incoming, c)
	if c.open() {
		p.events = append(p.events, c.invitation())
	}
}

func (p *Phone) stepIncoming(now time.Time, c *incoming) {
	if c.open() && (now.Sub(c.heard) > silence || now.Sub(c.started) > ringTime+silence) {
		p.miss(now, c, revoked, "the caller has gone")
		return
	}
	p.seal(c.box, message{Call: c.id, Reply: &reply{c.status, c.reason}})
	c.sent(now)
}

func (p *Phone) takeEnd(now time.Time, from member.ID, id string, e end) {
	i := slices.IndexFunc(p.incoming, func(c *incoming) bool { return c.id == id && c.peer == from && c.open() })
	if i < 0 {
		return
	}
	switch c := p.incoming[i]; {
	case e.Status == noAnswer:
		p.miss(now, c, noAnswer, "")
	case e.Status != accepted || c.status != accepted:
		p.miss(now, c, revoked, "")
	default:
		s, err := session.Parse([]byte(e.File))
		if err == nil {
			err = s.SetSecret(e.Secret)
		}
		if errors.Is(err, session.ErrNewer) {
			p.miss(now, c, revoked, fmt.Sprintf("its session has a version above %d: update ct", session.Version))
			return
		}
		if err != nil || s.ID.String() != c.session {
			p.miss(now, c, revoked, "its ticket cannot be read; check that you both run the same version of ct")
			return
		}
		c.end(now, accepted, "", 0)
		p.ticket = s
	}
}

// miss ends a call that the user did not get to take.
func (p *Phone) miss(now time.Time, c *incoming, status, reason string) {
	c.end(now, status, reason, 0)
	p.events = append(p.events, c.progress())
}
