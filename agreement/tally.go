package agreement

import (
	"fmt"
	"slices"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/timing"
)

type box = count.Box[ID]

// asks reports whether id's vote counts.
func (r *ruling) asks(id ID) bool {
	_, named := slices.BinarySearch(r.Voters, id)
	return (r.Everyone || named) && r.view.record.admits(id)
}

// assents reports whether starting the poll was the initiator's yes.
func (r *ruling) assents(initiator ID) bool { return !r.Ballot && r.asks(initiator) }

// soleVoter returns the one member whose yes passes the poll, if there is one.
func (r *ruling) soleVoter(initiator ID) ID {
	if r.Rule != Named || r.Ballot || len(r.Voters) > 2 {
		return ""
	}
	others := slices.DeleteFunc(slices.Clone(r.Voters), func(id ID) bool { return id == initiator && r.assents(id) })
	if len(others) != 1 {
		return ""
	}
	return others[0]
}

// electorate returns how many vote when everyone does.
func (e *Engine) electorate(rec *record) int {
	if rec.admitted == nil && len(rec.removed) == 0 {
		return e.roster.Count() + e.roster.Unheard()
	}
	present := len(view{e: e, record: rec}.Members())
	if rec.admitted == nil {
		return present + e.roster.Unheard()
	}
	return min(present+e.roster.Unheard(), len(rec.admitted))
}

// outOfReach says why this member should not speak for everyone: it hears no
// more members than it has lately lost, and those may be deciding otherwise.
// Members are lost one by one, so once a vote has been taken, those count as lost
// who have fallen silent and are not in votes.
func (e *Engine) outOfReach(votes *box) fault {
	here, missing := 0, 0
	for _, id := range e.View().Members() {
		if votes == nil || votes.Answered(id) || e.roster.InTouch(e.roster.Find(id)) {
			here++
		} else {
			missing++
		}
	}
	for id := range e.roster.Missing {
		if e.record.admits(id) {
			missing++
		}
	}
	if missing < here {
		return fault{}
	}
	return fault{NoVoter, fmt.Sprintf("only %d of %d members can be reached", here, here+missing)}
}

// eachSilent calls f for every voter who is present and has no answer in votes.
func (r *ruling) eachSilent(initiator ID, votes *box, f func(*peer)) {
	roster, voters := r.view.e.roster, r.Voters
	if r.Everyone {
		voters = roster.IDs()
	}
	for _, id := range voters {
		if p := roster.Find(id); p.Present() && r.asks(id) && !votes.Answered(id) && !(id == initiator && r.assents(id)) {
			f(p)
		}
	}
}

// cast counts the answers.
func (r *ruling) cast(initiator ID, votes *box) count.Tally {
	t := votes.Tally(func(id ID) bool { return r.asks(id) && !(id == initiator && r.assents(id)) })
	if r.assents(initiator) {
		t.Yes++
	}
	return t
}

// tally counts the votes. One that was cast stands even if the voter has gone.
// Members who joined after cutoff need not have been asked.
func (r *ruling) tally(initiator ID, votes *box, cutoff timing.Instant) Tally {
	if r.Rule == PassAlways {
		return Tally{}
	}
	t := r.cast(initiator, votes)
	if !r.Everyone {
		t.NoReply = len(r.Voters) - t.Cast()
		return Tally(t)
	}
	r.eachSilent(initiator, votes, func(p *peer) {
		if p.JoinedAt() <= cutoff {
			t.NoReply++
		}
	})
	t.NoReply += r.view.e.electorate(r.view.record) - len(view{e: r.view.e, record: r.view.record}.Members())
	return Tally(t)
}

// rule returns the way in which p's votes are counted.
func (r *ruling) rule(p Poll) count.Rule {
	switch r.Rule {
	case PassAlways:
		return count.Always
	case Majority:
		return count.Majority
	case Unanimous:
		return count.Unanimous
	case Named:
		return count.All
	}
	return func(t count.Tally) (bool, error) {
		return r.rules.Carries(r.view, Poll{Label: p.Label, Initiator: p.Initiator, Args: p.Args, Tally: Tally(t)})
	}
}

// verdict says whether the poll's tally carries, and whether that is final.
// Before the time is up it is final only if the silent voters could not change
// it, and a ballot waits for them even then.
func (r *ruling) verdict(p Poll, expired bool) (carried, final bool, err error) {
	carries, t := r.rule(p), count.Tally(p.Tally)
	carried, err = carries(t)
	if final = err != nil || expired || t.NoReply == 0; !final && !r.Ballot {
		final, err = carries.Foregone(t)
	}
	return carried, final, err
}
