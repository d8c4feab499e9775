package conference

import "github.com/ctconf/ct/agreement"

// Figures are what a member counts, for monitoring.
type Figures struct {
	agreement.Stats
	Ready   bool
	Members int
	Polls   int // open ones
}

// Figures returns the member's present figures; none for a plain stream.
func (c *Conference) Figures() Figures {
	return ask(c, Figures{}, func() (f Figures) {
		if m := c.member; m != nil {
			f = Figures{Stats: m.engine.Stats(), Ready: m.ready, Polls: len(m.engine.Polls())}
			for _, p := range m.roster.peers {
				if p.status == statusJoined {
					f.Members++
				}
			}
		}
		return f
	})
}
