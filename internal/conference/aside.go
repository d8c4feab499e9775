package conference

import (
	"slices"

	"github.com/ctconf/ct/internal/member"
)

// An asideSeat is a second member, in a private session that lasts as long as
// the aside. It has a bus of its own: a tool on the conference's bus knows
// nothing of the aside's keys, and must not be told that it may send.
type asideSeat struct {
	*seat
	member *member.Member
	secret []byte
}

// followAside enters or leaves an aside as the conference's member has decided.
func (c *Conference) followAside() {
	if c.member == nil {
		return
	}
	if a := c.aside; a != nil && a.member.Alone() {
		c.member.EndAside(c.now(), "Nobody else is in the aside, so you are back in the conference")
	}
	secret := c.member.AsideSecret()
	if a := c.aside; a != nil && !slices.Equal(a.secret, secret) {
		a.member.Do(c.now(), member.Quit{})
		c.drain(a.seat)
		c.closeSeat(a.seat)
		c.aside = nil
	}
	if c.aside == nil && secret != nil {
		var err error
		if c.aside, err = c.enterAside(secret); err != nil {
			c.member.EndAside(c.now(), "The aside could not start: "+err.Error())
		}
	}
	if c.aside != nil {
		for _, event := range c.drain(c.aside.seat) {
			if warning, ok := event.(member.Warning); ok && !c.aside.member.Alone() {
				c.publish(warning)
			}
		}
	}
}

func (c *Conference) enterAside(secret []byte) (*asideSeat, error) {
	forTools, forMembers, err := c.member.AsideSession()
	if err != nil {
		return nil, err
	}
	m, err := c.newMember(forMembers, member.Kept{})
	if err != nil {
		return nil, err
	}
	st, err := c.newSeat(m, forTools, 0)
	if err != nil {
		return nil, err
	}
	return &asideSeat{st, m, secret}, nil
}

// served returns the seat that the audio tool works for.
func (c *Conference) served() *seat {
	if c.aside != nil {
		return c.aside.seat
	}
	return c.main
}
