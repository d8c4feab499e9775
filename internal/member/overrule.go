package member

import (
	"slices"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// maxTraces is more changes than a member makes in any outage.
const maxTraces = 128

// traces are what the policy has done to this member's personal variables on
// the strength of decisions, which may yet be overruled.
type traces struct {
	applied  []agreement.Hash // the last decisions, oldest first
	changes  []trace          // oldest first
	reacting bool             // pass code or a change hook is running
	usersOwn map[string]bool  // the variables that the user was the last to set
	removal  agreement.Hash   // the last that this member asked for and got
}

type trace struct {
	after  agreement.Hash // the last decision by then
	name   string
	before Value
}

func (t *traces) noteApplied(polls []agreement.Poll) {
	for _, poll := range polls {
		if !slices.Contains(t.applied, poll.ID) {
			t.applied = append(t.applied[max(0, len(t.applied)+1-maxTraces):], poll.ID)
		}
	}
}

// noteSet keeps what a variable was, if a decision may be why it changes. A
// timer is taken to act on a decision only if it undoes what the user set.
func (t *traces) noteSet(name string, before Value, origin origin) {
	switch {
	case origin == byUser:
		t.changes = slices.DeleteFunc(t.changes, func(c trace) bool { return c.name == name })
		if len(t.usersOwn) >= maxTraces || t.usersOwn == nil {
			t.usersOwn = map[string]bool{}
		}
		t.usersOwn[name] = true
	case len(t.applied) > 0 && (t.reacting || t.usersOwn[name]):
		t.changes = append(t.changes[max(0, len(t.changes)+1-maxTraces):], trace{t.applied[len(t.applied)-1], name, before})
	}
}

// undo takes back what overruled decisions have left in this member's own state.
func (m *Member) undo(overruled []agreement.Poll) {
	t := &m.traces
	first := slices.IndexFunc(t.applied, func(id agreement.Hash) bool {
		return slices.ContainsFunc(overruled, func(p agreement.Poll) bool { return p.ID == id })
	})
	if first < 0 {
		return
	}
	// Nothing can undo what the policy's code has stored, so if it has acted on
	// them it starts afresh.
	m.script.tainted = slices.ContainsFunc(overruled, func(p agreement.Poll) bool { return m.script.policy.HasPass(p.Label) })
	queued := m.engine.View().Personal(m.id, personalHand) != Value{}
	for len(t.changes) > 0 && slices.Contains(t.applied[first:], t.changes[len(t.changes)-1].after) {
		c := t.changes[len(t.changes)-1]
		t.changes = t.changes[:len(t.changes)-1]
		m.report(m.engine.RestorePersonal(m.now, c.name, c.before))
		m.hookLater(policy.Personal, m.id)
		m.script.tainted = true
	}
	t.applied = t.applied[:first]
	if !queued && m.engine.View().Personal(m.id, personalHand) != (Value{}) {
		m.notify("You have your place in the queue back: the decision that took you out of it was overruled")
	}
}

// redoRemoval asks again for a removal that was overruled. Only another removal,
// on the other side of a partition, does that.
func (m *Member) redoRemoval(e agreement.Result) {
	if e.Poll.ID == m.traces.removal && e.Correction && e.Reason == agreement.Superseded && m.access.over == nil {
		m.traces.removal = agreement.Hash{}
		m.emit(Warning{Text: e.Poll.Label + " was overruled, so ct asks for it again"})
		m.start(e.Poll.Label, e.Poll.Args, byUser)
	}
}
