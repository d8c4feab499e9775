package agreement

import "slices"

// A vote is one voter's latest response.
type vote struct {
	answer   Vote
	sequence uint64
	digest   Hash     // of the signed response
	raw      envelope // kept only by the initiator, for the decision
	at       instant
}

func (t *Tally) add(v Vote, n int) {
	switch v {
	case Yes:
		t.Yes += n
	case No:
		t.No += n
	case Abstain:
		t.Abstain += n
	default:
		t.NoReply += n
	}
}

func (t Tally) cast() int { return t.Yes + t.No + t.Abstain }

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
		return e.count() + e.unheard()
	}
	present := len(view{e: e, record: rec}.Members())
	if rec.admitted == nil {
		return present + e.unheard()
	}
	return min(present+e.unheard(), len(rec.admitted))
}

// eachSilent calls f for every voter who is present and has no answer in votes.
func (r *ruling) eachSilent(initiator ID, votes map[ID]vote, f func(*peer)) {
	e, voters := r.view.e, r.Voters
	if r.Everyone {
		voters = e.sortedIDs()
	}
	for _, id := range voters {
		if p := e.peers[id]; p != nil && (p.standing == live || p.expected) && r.asks(id) &&
			votes[id].answer == NoReply && !(id == initiator && r.assents(id)) {
			f(p)
		}
	}
}

// tally counts the votes. One that was cast stands even if the voter has gone.
// Members who joined after cutoff need not have been asked.
func (r *ruling) tally(initiator ID, votes map[ID]vote, cutoff instant) Tally {
	var t Tally
	if r.Rule == PassAlways {
		return t
	}
	if r.assents(initiator) {
		t.Yes++
	}
	for id, v := range votes {
		if v.answer != NoReply && r.asks(id) && !(id == initiator && r.assents(id)) {
			t.add(v.answer, 1)
		}
	}
	if !r.Everyone {
		t.NoReply = len(r.Voters) - t.cast()
		return t
	}
	r.eachSilent(initiator, votes, func(p *peer) {
		if p.joinedAt <= cutoff {
			t.NoReply++
		}
	})
	t.NoReply += r.view.e.electorate(r.view.record) - len(view{e: r.view.e, record: r.view.record}.Members())
	return t
}

func (r *ruling) carries(p Poll, t Tally) (bool, error) {
	switch r.Rule {
	case PassAlways:
		return true, nil
	case Majority:
		return 2*t.Yes > t.cast()+t.NoReply, nil
	case Unanimous:
		return t.No == 0 && t.NoReply == 0, nil
	case Named:
		return t.Yes == len(r.Voters), nil
	}
	return r.rules.Carries(r.view, Poll{Label: p.Label, Initiator: p.Initiator, Args: p.Args, Tally: t})
}

// verdict says whether the poll's tally carries, and whether that is final.
// Before the time is up it is final only if the silent voters could not change
// it, whichever way they all went.
func (r *ruling) verdict(p Poll, expired bool) (carried, final bool, err error) {
	t := p.Tally
	carried, err = r.carries(p, t)
	if err != nil || expired || t.NoReply == 0 {
		return carried, true, err
	}
	if r.Ballot {
		return carried, false, nil
	}
	for _, way := range []Vote{Yes, No, Abstain} {
		completed := Tally{Yes: t.Yes, No: t.No, Abstain: t.Abstain}
		completed.add(way, t.NoReply)
		if would, err := r.carries(p, completed); err != nil || would != carried {
			return carried, err != nil, err
		}
	}
	return carried, true, nil
}
