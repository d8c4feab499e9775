package agreement

import (
	"fmt"
	"slices"
)

// MaxSource is the limit in bytes on a policy's source.
const MaxSource = 256 << 10

// maxPolicies is how many sources are kept, counting the one in force.
const maxPolicies = 8

type loadedPolicy struct {
	hash     Hash
	source   []byte
	rules    Rules
	standing []string // the names of the variables that outlive a sitting
	err      error    // why there are no rules
}

// Rules returns what Config.Load gave for the policy in force, or nil until
// the engine is ready.
func (e *Engine) Rules() Rules {
	if !e.Ready() {
		return nil
	}
	return e.policy(e.record.policy).rules
}

// Offer loads a policy that this member means to propose, and keeps it for the
// others to fetch. A poll that sets [VarPolicy] to the hash puts it in force.
func (e *Engine) Offer(source []byte) (Hash, error) {
	p := e.loadPolicy(source)
	return p.hash, p.err
}

// Source returns a policy's source, if it is held. That of a proposed policy
// is held by the time of the [Query].
func (e *Engine) Source(policy Hash) ([]byte, bool) {
	if p := e.policy(policy); p != nil {
		return p.source, true
	}
	return nil, false
}

func (e *Engine) policy(h Hash) *loadedPolicy {
	for _, p := range e.policies {
		if p.hash == h {
			return p
		}
	}
	return nil
}

func (e *Engine) loadPolicy(source []byte) *loadedPolicy {
	p := &loadedPolicy{hash: HashOf(source)}
	if known := e.policy(p.hash); known != nil {
		return known
	}
	if len(source) > MaxSource {
		p.err = fmt.Errorf("the policy has %d bytes; the limit is %d", len(source), MaxSource)
		return p
	}
	p.source = slices.Clone(source)
	p.rules, p.err = e.config.Load(p.source)
	if p.err == nil && e.config.Version > 1 {
		p.standing = []string{VarPolicy, VarAdmitted, VarRemoved, VarRightfulChair}
		if e.config.Standing != nil {
			p.standing = append(p.standing, e.config.Standing(p.source)...)
		}
	}
	if len(e.policies) == maxPolicies {
		oldest := slices.IndexFunc(e.policies, func(old *loadedPolicy) bool {
			return old.hash != e.config.Policy && !(e.Ready() && old.hash == e.record.policy)
		})
		e.policies = slices.Delete(e.policies, oldest, oldest+1)
	}
	e.policies = append(e.policies, p)
	return p
}

// outlivesPolicy reports whether a variable belongs to the session.
func (e *Engine) outlivesPolicy(name string) bool {
	_, own := e.config.Vars[name]
	return own || name == VarPolicy || name == VarAdmitted || name == VarRemoved
}
