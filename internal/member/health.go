package member

import "github.com/ctconf/ct/internal/host/health"

// The conditions that a member raises itself.
const (
	alone        = "alone"
	noState      = "no-state"
	cutOff       = "cut-off"
	keyInUse     = "key-in-use"
	disagreement = "disagreement"
)

// Report takes a change in what is wrong on this machine, such as its link.
func (m *Member) Report(change health.Change) { m.out.Events = show(&m.health, change, m.out.Events) }

// Report does as [Member.Report].
func (l *Listener) Report(change health.Change) { l.out.Events = show(&l.health, change, l.out.Events) }

// show makes a change to a board, and adds to events what the user is told of it.
func show(board *health.Board, change health.Change, events []Event) []Event {
	switch {
	case !board.Apply(change) || change.String() == "":
		return events
	case change.Cleared:
		return append(events, Notify{Text: change.String()})
	}
	return append(events, Warning{Text: change.String(), Condition: change.Name})
}

// setConditions fills in what a snapshot says is wrong.
func (s *Snapshot) setConditions(board *health.Board) {
	if s.Conditions = board.Conditions(); len(s.Conditions) > 0 {
		s.Warning = s.Conditions[0].String()
	}
}
