package member

import "github.com/ctconf/ct/agreement"

// Counts are what a member counts, for monitoring.
type Counts struct {
	agreement.Stats
	Ready   bool
	Members int
	Polls   int // open ones
}

// Counts returns the present counts.
func (m *Member) Counts() Counts {
	c := Counts{Stats: m.engine.Stats(), Ready: m.ready, Polls: len(m.engine.Polls())}
	for _, p := range m.roster.peers {
		if p.status == statusJoined {
			c.Members++
		}
	}
	return c
}
