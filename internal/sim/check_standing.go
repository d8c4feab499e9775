package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
)

// standingVars are those that must outlive a sitting under any shipped policy.
var standingVars = []string{agreement.VarPolicy, agreement.VarAdmitted, agreement.VarRemoved, agreement.VarRightfulChair, "title"}

func standingIn(view agreement.View) agreement.Value {
	vars := agreement.Vars{}
	for _, name := range standingVars {
		vars[name] = view.Var(name)
	}
	return agreement.Map(vars)
}

// An amendment is a standing decision. Nil is the session as it was made.
type amendment struct {
	parent   *amendment
	label    string
	standing agreement.Value // nil until some member holds it
	before   agreement.Vars  // of the record that it was made on
	// byMost is a removal by most members of a closed session.
	removal, byChair, byMost bool
	withChair                bool // the rightful chair voted for it
	fault                    string
	heldAt                   map[*Node]time.Duration
}

func (a *amendment) follows(earlier *amendment) bool {
	for a != earlier && a != nil {
		a = a.parent
	}
	return a == earlier
}

// warranted reports whether a was made by those who had the say before first.
func (a *amendment) warranted(first *amendment) bool {
	same := func(name string) bool { return a.before[name] == first.before[name] }
	return a.byChair && same(agreement.VarRightfulChair) && same(agreement.VarRemoved) || a.byMost && same(agreement.VarAdmitted) && same(agreement.VarRemoved)
}

// since returns a's amendments that other lacks, oldest first.
func (a *amendment) since(other *amendment) (branch []*amendment) {
	for ; !other.follows(a); a = a.parent {
		branch = append(branch, a)
	}
	slices.Reverse(branch)
	return branch
}

// noteAmendment sees a standing decision as it is signed, on the record that n holds.
func (c *checker) noteAmendment(n *Node, id agreement.Hash, poll agreement.Poll, said map[agreement.ID]agreement.Vote, l *lineage, inPlace bool) {
	view := n.View()
	if l.charter = c.amendments[id]; l.charter != nil {
		return
	}
	a := &amendment{label: poll.Label, before: view.Vars(), fault: l.fault, heldAt: map[*Node]time.Duration{}}
	if l.parent != nil {
		a.parent = l.parent.charter
	}
	members := len(slices.DeleteFunc(view.Var(agreement.VarAdmitted).List(), func(v agreement.Value) bool { return !admits(view, agreement.ID(v.Text())) }))
	a.removal = poll.Label == labelRemove && admits(view, agreement.ID(poll.Args["who"].Text()))
	a.byChair = n.holds(agreement.VarRightfulChair) && admits(view, n.ID)
	a.withChair = said[agreement.ID(view.Var(agreement.VarRightfulChair).Text())] == agreement.Yes
	a.byMost = inPlace && a.removal && members > 0 && l.tally.Yes > 1 && 2*l.tally.Yes > members-1
	l.charter = a
	put(&c.amendments, id, a)
}

// charterOf returns the last amendment in the charter that n would keep.
func (c *checker) charterOf(n *Node) *amendment {
	links := parseItems(parseFields(n.member.Engine().Charter())[charterLinks])
	if len(links) == 0 {
		return nil
	}
	return c.amendments[message(parseFields(links[len(links)-1])[linkDecision]).unsigned().fields().hash(stateCharter)]
}

// raceTime is how long after a member has applied a decision it may lose a race.
const raceTime = 4500 * ms

// checkStanding sees that what a member had of the standing decisions stays, unless
// a weightier one displaces it.
func (c *checker) checkStanding(n *Node, e agreement.Changed) {
	l := c.records[e.Hash]
	if l == nil || n.cheater != nil || c.sim.session.Version == 1 {
		return
	}
	had, has := n.charter, l.charter
	if n.charter = has; has == had {
		return
	}
	if n.audit.first == l && len(c.sim.Running()) == 1 && n.audit.heardAt == 0 {
		c.sim.failf("standing: %s begins alone, and not where it left off", n.Name)
	}
	gained, lost := has.since(had), had.since(has)
	for _, a := range gained {
		a.heldAt[n] = c.sim.now
	}
	if !e.Live && len(gained) > 0 {
		c.sim.Covered.add("charter: taken from another member")
	}
	// A removal gives way only to another, and the chair's other decisions also
	// to those of a chair.
	rivalRemoval := slices.ContainsFunc(gained, func(a *amendment) bool { return a.removal })
	rivalChair := slices.ContainsFunc(gained, func(a *amendment) bool { return a.byChair || a.withChair || a.label == labelPassChair })
	for _, a := range lost {
		c.sim.Covered.add("charter: overruled")
		raced := n.audit.first != l && e.Reset && c.sim.now-a.heldAt[n] < raceTime && a.heldAt[n] > n.audit.startedAt
		if a.warranted(lost[0]) && !raced && !rivalRemoval && (a.removal || !rivalChair) {
			c.sim.failf("standing: %s has lost %q", n.Name, a.label)
		}
	}
}

// usurper describes a chair who keeps the rightful one out, if there is one.
func (c *checker) usurper() string {
	for _, n := range c.sim.Running() {
		if n.Ready() && n.holds(agreement.VarRightfulChair) && admits(n.View(), n.ID) && !n.holds("chair") {
			return fmt.Sprintf("standing: %s is the rightful chair, and is kept from it", n.Name)
		}
	}
	return ""
}

// admits is the checker's own reading of who may take part.
func admits(view agreement.View, id agreement.ID) bool {
	admitted, listed := view.Var(agreement.VarAdmitted), agreement.String(string(id))
	return !slices.Contains(view.Var(agreement.VarRemoved).List(), listed) && (admitted == agreement.Value{} || slices.Contains(admitted.List(), listed))
}
