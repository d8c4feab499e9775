package member

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
)

const (
	// knockPause separates a waiting member's requests when none is answered.
	knockPause = 3 * time.Second
	// linger is how long a member stays, silenced, once the conference is over
	// for it. Those who missed the decision need someone to ask, and a decision
	// that lost a race is overruled within that time.
	linger = 3 * time.Second
)

// access is who takes part, and whether this member still does.
type access struct {
	admitted, removed Value // as last acted on
	removedIDs        []ID  // sorted
	knockAt, leaveAt  time.Duration
	over              *Ended
}

func (m *Member) standing(id ID) string {
	if m.engine.Admitted(id) {
		return statusJoined
	}
	if _, removed := slices.BinarySearch(m.access.removedIDs, id); removed {
		return statusRemoved
	}
	return statusWaiting
}

// followAccess acts on the record's lists of members, and on its end.
func (m *Member) followAccess(vars Vars, polls []agreement.Poll, first bool) {
	a, me := &m.access, m.roster.peers[m.id]
	if admitted, removed := vars[agreement.VarAdmitted], vars[agreement.VarRemoved]; first || admitted != a.admitted || removed != a.removed {
		if len(polls) == 1 && polls[0].Initiator == m.id && len(idsIn(removed)) > len(a.removedIDs) {
			m.traces.removal = polls[0].ID
		}
		a.admitted, a.removed = admitted, removed
		a.removedIDs = slices.Sorted(slices.Values(idsIn(removed)))
		before := me.status
		for _, p := range m.roster.sorted() {
			if p.status != m.standing(p.id) {
				m.review(p)
			}
		}
		if me.status == statusWaiting && before != statusWaiting {
			a.knockAt = m.now
			m.notify("This conference is closed. You are waiting to be admitted.")
		}
	}
	switch {
	case me.status == statusRemoved:
		a.over = &Ended{Reason: statusRemoved, Text: "You were removed from the conference"}
		if first && len(m.engine.View().Members()) == 0 {
			a.over.Text += ". If you have been let back in since, join while another member is there"
		}
	case vars[varEnded].Bool():
		a.over = &Ended{Reason: varEnded, Text: "The conference has ended"}
	default:
		if a.over != nil {
			m.notify("The conference goes on for you after all: that decision was overruled")
		}
		a.over, a.leaveAt = nil, Never
		return
	}
	a.leaveAt = min(a.leaveAt, m.now+linger)
}

func (m *Member) waiting() bool { return m.roster.peers[m.id].status == statusWaiting }

func (m *Member) tickAccess() {
	a := &m.access
	if m.now >= a.knockAt {
		a.knockAt = Never
		if m.waiting() {
			m.start(labelKnock, nil, byCT)
		}
	}
	if m.now >= a.leaveAt {
		m.leave()
		m.emit(*a.over)
	}
}

func (m *Member) onKnockAnswered(reason agreement.Reason) {
	_, canAsk := m.script.policy.Item(labelKnock)
	switch {
	case !m.waiting():
	case !canAsk:
		m.notify("The policy has no poll for asking to join. Give your id (ct identity) to the conference's creator.")
	case reason == agreement.Rejected:
		m.notify("You were not admitted. You may wait in case a member admits you, or quit.")
	default:
		m.access.knockAt = m.now + knockPause
	}
}
