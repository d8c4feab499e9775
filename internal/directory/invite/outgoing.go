package invite

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// seekTime is how long all who answer to a name get to say so, before the one
// who has is rung.
const seekTime = time.Second

// ErrNobody is the error for an invitation with no name.
var ErrNobody = errors.New("say whom to invite, by name or fingerprint")

// An outgoing call has no status while it seeks, and its name is then what the
// user typed.
type outgoing struct {
	call
	clock time.Duration // from the callee's card
}

// Invite calls someone by name or id. [member.Progress] events follow.
func (p *Phone) Invite(now time.Time, who string) error {
	who = session.CleanTitle(who)
	open := slices.DeleteFunc(slices.Clone(p.outgoing), func(c *outgoing) bool { return !c.open() })
	switch {
	case p.session == nil:
		return errors.New("join a conference before inviting to it")
	case who == "":
		return ErrNobody
	case len(open) >= maxCalls:
		return fmt.Errorf("%d invitations are open: wait for some to be answered", maxCalls)
	case slices.ContainsFunc(open, func(c *outgoing) bool { return answersTo(c.name, c.peer, who) }):
		return fmt.Errorf("%s is being invited already", who)
	}
	p.outgoing = append(p.outgoing, &outgoing{call: call{id: strings.ToLower(rand.Text()), name: who, started: now, next: now}})
	return nil
}

// Revoke takes back an invitation, and reports whether it was open.
func (p *Phone) Revoke(now time.Time, id string) bool {
	i := slices.IndexFunc(p.outgoing, func(c *outgoing) bool { return c.id == id && c.open() })
	if i >= 0 {
		p.endOutgoing(now, p.outgoing[i], revoked, "")
	}
	return i >= 0
}

// Calls lists this phone's invitations that ring somewhere.
func (p *Phone) Calls() []member.Progress {
	var list []member.Progress
	for _, c := range p.outgoing {
		if c.open() && c.status != "" {
			list = append(list, c.progress())
		}
	}
	return list
}

func (p *Phone) endOutgoing(now time.Time, c *outgoing, status, reason string) {
	repeats := lastWords
	if c.peer == "" || status == rejected {
		repeats = 0
	}
	c.end(now, status, reason, repeats)
	p.events = append(p.events, c.progress())
}

func (p *Phone) stepOutgoing(now time.Time, c *outgoing) {
	switch {
	case !c.open():
	case c.peer == "":
		p.seek(now, c)
	case now.Sub(c.heard) > silence:
		p.endOutgoing(now, c, noAnswer, "cannot be reached any more")
	case now.Sub(c.started) > ringTime:
		p.endOutgoing(now, c, noAnswer, "")
	}
	switch {
	case c.open() && c.peer == "":
		p.broadcast(message{Seek: c.name})
	case c.open():
		p.seal(c.box, message{Call: c.id, Ring: &ring{p.name, p.title, p.session.ID.String(), p.boxKey(), c.clock}})
	case c.status == accepted:
		p.seal(c.box, message{Call: c.id, End: &end{accepted, string(p.session.Public().Marshal()), p.session.Secret}})
	case c.peer != "":
		p.seal(c.box, message{Call: c.id, End: &end{Status: c.status}})
	}
	c.sent(now)
}

// seek settles whom the call is for. Anyone can take any name, so it never
// chooses between two.
func (p *Phone) seek(now time.Time, c *outgoing) {
	found := slices.DeleteFunc(p.heardSince(c.started), func(n neighbour) bool { return !answersTo(n.Name, n.id, c.name) })
	waited := now.Sub(c.started)
	switch {
	case len(found) == 0 && waited > silence && len(p.neighbours) >= maxNeighbours:
		p.endOutgoing(now, c, noAnswer, fmt.Sprintf("is not among the %d people that ct can keep track of on this network: send the session file", maxNeighbours))
	case len(found) == 0 && waited > silence:
		p.endOutgoing(now, c, noAnswer, "nobody of that name runs ct join on this network")
	case len(found) > 1:
		p.endOutgoing(now, c, noAnswer, fmt.Sprintf("several people have that name: invite a fingerprint, such as %s or %s", found[0].id, found[1].id))
	case len(found) == 1 && (waited >= seekTime || c.name == string(found[0].id)):
		n := found[0]
		c.peer, c.name, c.box, c.clock, c.heard = n.id, n.Name, n.Box, n.Clock, now
	}
}

func (p *Phone) takeReply(now time.Time, from member.ID, id string, r reply) {
	i := slices.IndexFunc(p.outgoing, func(c *outgoing) bool { return c.id == id && c.peer == from })
	if i < 0 {
		return
	}
	c := p.outgoing[i]
	c.heard = now
	switch {
	case !c.open():
		if r.Status != rejected && c.status != rejected && c.next.IsZero() { // the end has not got through
			c.next = now.Add(repeatInterval)
		}
	case r.Status == accepted || r.Status == rejected:
		p.endOutgoing(now, c, r.Status, session.CleanTitle(r.Reason))
	case c.status == "" && (r.Status == ringing || r.Status == busy):
		c.status = r.Status
		p.events = append(p.events, c.progress())
	}
}
