package conference

import "github.com/ctconf/ct/agreement"

// Counts are what a member counts, for monitoring.
type Counts struct {
	agreement.Stats
	Ready   bool
	Members int
	Polls   int // open ones
}

// Counts returns the member's present counts; none for a plain stream.
func (c *Conference) Counts() Counts {
	return ask(c, Counts{}, func() (f Counts) {
		if m := c.member; m != nil {
			f = Counts{Stats: m.engine.Stats(), Ready: m.ready, Polls: len(m.engine.Polls())}
			for _, p := range m.roster.peers {
				if p.status == statusJoined {
					f.Members++
				}
			}
		}
		return f
	})
}
