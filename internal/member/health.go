package member

import "github.com/ctconf/ct/internal/host/health"

// The conditions that a member raises itself.
const (
	alone        = "alone"
	noState      = "no-state"
	cutOff       = "cut-off"
	keyInUse     = "key-in-use"
	disagreement = "disagreement"
	pressure     = "relay-pressure"
)

// Report takes a change in what is wrong on this machine, such as its link.
func (m *Member) Report(change health.Change) { m.out.Events = m.health.report(change, m.out.Events) }

// Report does as [Member.Report].
func (l *Listener) Report(change health.Change) { l.out.Events = l.health.report(change, l.out.Events) }

// Conditions returns what is wrong now.
func (m *Member) Conditions() []health.Condition { return m.health.list() }

// Conditions does as [Member.Conditions].
func (l *Listener) Conditions() []health.Condition { return l.health.list() }

// setConditions fills in what a snapshot says is wrong.
func (s *Snapshot) setConditions(c *conditions) {
	if s.Conditions = c.list(); len(s.Conditions) > 0 {
		s.Warning = s.Conditions[0].String()
	}
}
