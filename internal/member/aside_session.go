package member

import (
	"slices"
	"time"

	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/policy"
)

// AsideChannel is the audio channel of every aside. With that and its
// conference's control group, an aside reaches wherever the conference does.
const AsideChannel = session.Channels - 1

const asidePolicy = "ct.media(function() return { talk = ct.anyone } end)"

// AsideSession returns the private session of the aside that m is in, twice.
// The tools keep their sample rate, which follows the file's first format. The
// members start from the format that the conference has come to.
func (m *Member) AsideSession() (forTools, forMembers *session.Session, err error) {
	parent, secret := m.config.Session, m.AsideSecret()
	bundle, err := policy.Pack("aside.lua", asidePolicy, nil, nil)
	if err != nil {
		return nil, nil, err
	}
	s := &session.Session{
		ID: session.ID(deriveKey(parent.ID, secret, "aside")), Version: parent.Version, Title: "Aside", Creator: parent.Creator,
		TTL: parent.TTL, Local: parent.Local, Control: parent.Control,
		Audio:  &session.Stream{Group: parent.Channel(AsideChannel), Formats: parent.Audio.Formats},
		Policy: session.NewPolicy("aside", bundle), Access: session.Ticket, Secret: secret,
	}
	current := *s
	current.Audio = &session.Stream{Formats: []session.Format{{Name: m.tools.audio}}}
	return s, &current, nil
}

// EndAside returns from the aside for a reason other than the user's wish.
func (m *Member) EndAside(now time.Duration, why string) {
	m.now = now
	m.leaveAside(why)
	m.settle()
}

// Alone reports whether the others have all gone, or never came.
func (m *Member) Alone() bool {
	return len(m.roster.peers) == 1 && m.roster.worryAt == Never
}

// Overlay shows, in a conference's snapshot, whom the member hears in its aside.
func (s *Snapshot) Overlay(aside Snapshot) {
	s.MayTalk, s.NoInput, s.Aside = aside.MayTalk, aside.NoInput, []string{}
	for i := range s.Members {
		p := &s.Members[i]
		if at := slices.IndexFunc(aside.Members, func(q Person) bool { return q.ID == p.ID }); at >= 0 {
			p.Heard, p.Level, p.Link = aside.Members[at].Heard, aside.Members[at].Level, aside.Members[at].Link
			if p.ID != s.Me {
				s.Aside = append(s.Aside, p.Name)
			}
		}
	}
}
