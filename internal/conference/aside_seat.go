package conference

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/policy"
)

const (
	// An aside shares its conference's control group, and has its last audio
	// channel, so it reaches wherever the conference does.
	asideChannel = session.Channels - 1
	asidePolicy  = "ct.media(function() return { talk = ct.anyone } end)"
)

// An asideSeat is a second Member, in a private session that lasts as long as
// the aside. It has a bus of its own: a tool on the conference's bus knows
// nothing of the aside's keys, and must not be told that it may send.
type asideSeat struct {
	*seat
	member *Member
	secret []byte
}

// followAside enters or leaves an aside as the conference's member has decided.
func (c *Conference) followAside() {
	if c.member == nil {
		return
	}
	if a := c.aside; a != nil && a.member.alone() {
		c.returnFromAside("Nobody else is in the aside, so you are back in the conference")
	}
	secret := c.member.asideSecret()
	if a := c.aside; a != nil && !slices.Equal(a.secret, secret) {
		a.member.Do(c.now(), Quit{})
		c.drain(a.seat)
		a.close()
		c.aside = nil
	}
	if c.aside == nil && secret != nil {
		var err error
		if c.aside, err = c.enterAside(secret); err != nil {
			c.returnFromAside("The aside could not start: " + err.Error())
		}
	}
	if c.aside != nil {
		for _, event := range c.drain(c.aside.seat) {
			if warning, ok := event.(Warning); ok && !c.aside.member.alone() {
				c.publish(warning)
			}
		}
	}
}

func (c *Conference) returnFromAside(why string) {
	c.member.now = c.now()
	c.member.leaveAside(why)
	c.member.settle()
}

func (c *Conference) enterAside(secret []byte) (*asideSeat, error) {
	parent := c.options.Session
	bundle, err := policy.Pack("aside.lua", asidePolicy, nil, nil)
	if err != nil {
		return nil, err
	}
	s := &session.Session{
		ID: session.ID(deriveKey(parent.ID, secret, "aside")), Title: "Aside", Creator: parent.Creator,
		TTL: parent.TTL, Local: parent.Local, Control: parent.Control,
		Audio:  &session.Stream{Group: parent.Channel(asideChannel), Formats: parent.Audio.Formats},
		Policy: session.NewPolicy("aside", bundle), Access: session.Ticket, Secret: secret,
	}
	// The tool keeps its sample rate, which follows the file's first format.
	// The members start from the format that the conference has come to.
	current := *s
	current.Audio = &session.Stream{Formats: []session.Format{{Name: c.member.tools.audio}}}
	config := c.member.config
	config.Session = &current
	rand.Read(config.Seed[:])
	if config.Epoch, err = c.options.Home.Epoch(c.options.Name); err != nil {
		return nil, err
	}
	member, err := NewMember(c.now(), config)
	if err != nil {
		return nil, err
	}
	st, err := c.newSeat(member, s, 0)
	if err != nil {
		return nil, err
	}
	return &asideSeat{st, member, secret}, nil
}

// alone reports whether the others have all gone, or never came.
func (m *Member) alone() bool {
	return len(m.roster.peers) == 1 && m.roster.worryAt == Never
}

// overlay shows, in the conference's snapshot, whom this member hears now.
func (a *asideSeat) overlay(s *Snapshot, now time.Duration) {
	inside := a.member.Snapshot(now)
	s.MayTalk, s.Aside = inside.MayTalk, []string{}
	for i := range s.Members {
		p := &s.Members[i]
		if at := slices.IndexFunc(inside.Members, func(q Person) bool { return q.ID == p.ID }); at >= 0 {
			p.Heard, p.Level, p.Link = inside.Members[at].Heard, inside.Members[at].Level, inside.Members[at].Link
			if p.ID != s.Me {
				s.Aside = append(s.Aside, p.Name)
			}
		}
	}
}
