package agreement

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/wire"
)

// A fault is why a poll cannot pass. The zero fault is none.
type fault struct {
	reason Reason
	detail string
}

func policyFault(err error) fault { return fault{PolicyError, err.Error()} }

// A ruling is what the rules say about one poll on one record.
type ruling struct {
	Terms
	fault
	view  view
	rules Rules
	// missing is a policy that must be fetched before more can be said.
	missing Hash
	// broken is set when the poll proposes a policy that does not load.
	broken bool
	// formal is set for a ballot in version 2.
	formal bool
}

const defaultTimeout = 30 * time.Second

// judge asks the rules on what terms the poll may be held.
func (e *Engine) judge(rec *record, p *poll) *ruling {
	r := e.judgeIn(view{e: e, record: rec}, p.Poll)
	if r.formal && r.Everyone && p.roll != nil {
		r.Everyone, r.Voters = false, p.roll
	}
	return r
}

func (e *Engine) judgeIn(v view, p Poll) *ruling {
	v.trace = &trace{reads: Vars{}}
	r, rec := &ruling{view: v}, v.record
	r.view.Var(VarPolicy)
	policy := e.policy(rec.policy)
	if policy == nil {
		r.fault, r.missing = policyFault(errMissingPolicy), rec.policy
		return r
	}
	r.rules = policy.rules
	var err error
	r.Terms, err = r.rules.Terms(r.view, Poll{Label: p.Label, Initiator: p.Initiator, Args: p.Args})
	switch {
	case err != nil:
		r.fault = policyFault(err)
	case rec.removed[p.Initiator]:
		r.fault = fault{NotAllowed, "the initiator has been removed"}
	case !rec.admits(p.Initiator) && !r.Guests:
		r.fault = fault{NotAllowed, "the initiator has not been admitted"}
	case r.Refusal != "":
		r.fault = fault{NotAllowed, r.Refusal}
	}
	r.Everyone = r.Rule == Majority || r.Rule == Unanimous || r.Rule == Custom && r.Everyone
	if r.Everyone || r.Rule == PassAlways {
		r.Voters = nil
	} else {
		r.Voters = slices.Compact(slices.Sorted(slices.Values(r.Voters)))
		if r.reason == Passed && (len(r.Voters) == 0 || r.Rule == Named && r.Voters[0] == "") {
			r.fault = fault{NoVoter, "the rule names nobody"}
		}
	}
	r.formal = r.Ballot && r.Rule != PassAlways && e.config.Version > 1
	if r.Timeout <= 0 {
		r.Timeout = defaultTimeout
	}
	r.Timeout = min(r.Timeout, wire.MaxTimeout)
	return r
}

var errMissingPolicy = errors.New("the policy's source is not held")

// outcome works out the record that follows if the poll passes. On a fault it
// returns nil.
func (r *ruling) outcome(p Poll) (*record, fault) {
	e, base := r.view.e, r.view.record
	changes, err := r.rules.Changes(r.view, Poll{Label: p.Label, Initiator: p.Initiator, Args: p.Args, Tally: p.Tally})
	if err != nil {
		return nil, policyFault(err)
	}
	vars := maps.Clone(base.vars)
	maps.Copy(vars, changes)
	if hash, err := ParseHash(vars[VarPolicy].Text()); err == nil && hash != base.policy {
		policy := e.policy(hash)
		if policy == nil {
			r.missing = hash
			return nil, policyFault(errMissingPolicy)
		}
		if r.broken = policy.err != nil; r.broken {
			return nil, policyFault(policy.err)
		}
		vars = e.carryOver(vars, policy.rules.Vars())
	}
	next := base.successor(p, changes.names(), vars)
	if policy := e.policyIn(vars, nil); policy != nil && slices.ContainsFunc(policy.standing, func(name string) bool { return vars[name] != base.vars[name] }) {
		next.charter, next.charterID = nil, linkID(base.charter, p.ID, vars.only(policy.standing))
	}
	return r.sealed(next, p, Passed)
}

// result is outcome for a poll that may also be a formal ballot that fails.
func (r *ruling) result(p Poll, reason Reason) (*record, fault) {
	if reason == Passed {
		return r.outcome(p)
	}
	base := r.view.record
	return r.sealed(base.successor(p, nil, base.vars), p, reason)
}

func (r *ruling) sealed(next *record, p Poll, reason Reason) (*record, fault) {
	if r.formal {
		next.verdicts = append(slices.Clip(next.verdicts), verdict{next.counter, p.ID, reason, p.Tally})
	}
	if err := next.seal(); err != nil {
		return nil, policyFault(err)
	}
	return next, fault{}
}

// trial works out the outcome before the vote, to learn whether the poll
// proposes a policy. Other faults may only be for want of a tally.
func (r ruling) trial(p Poll) (*ruling, fault) {
	r.view.trace = nil
	_, f := r.outcome(p)
	return &r, f
}

// carryOver returns the variables with which a new policy takes over.
func (e *Engine) carryOver(old, declared Vars) Vars {
	vars := Vars{}
	maps.Copy(vars, declared)
	for name, v := range old {
		if _, kept := declared[name]; kept || e.outlivesPolicy(name) {
			vars[name] = v
		}
	}
	return vars
}
