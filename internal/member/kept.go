package member

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
)

// namesPause lets the names of a crowd that arrives be kept in one go.
const namesPause = time.Second

// Kept is what a member remembers of a session from one sitting to the next.
type Kept struct {
	// Charter is the engine's proof of the standing decisions. A version 1
	// session has none.
	Charter []byte

	// The rest is what those decisions came to, for people and for ct new --from.
	Title             string
	PolicyName        string
	Policy            []byte // its bundle
	Chair             ID     // the rightful one, if the policy has one
	Admitted, Removed []ID
	// Names are those last heard from the members above.
	Names map[ID]string
}

type keeper struct {
	Kept
	vars Value         // those that Kept was made from
	due  time.Duration // for handing it out
}

// followStanding has a change to what is kept handed out at once.
func (m *Member) followStanding(vars Vars) {
	k, standing := &m.keeper, Vars{}
	for _, name := range []string{varTitle, varRightful, agreement.VarPolicy, agreement.VarAdmitted, agreement.VarRemoved} {
		standing[name] = vars[name]
	}
	if agreement.Map(standing) == k.vars {
		return
	}
	k.vars, k.due = agreement.Map(standing), m.now
	k.Title, k.Chair = vars[varTitle].Text(), ID(vars[varRightful].Text())
	k.Admitted, k.Removed = idsIn(vars[agreement.VarAdmitted]), idsIn(vars[agreement.VarRemoved])
	hash, _ := agreement.ParseHash(vars[agreement.VarPolicy].Text()) // the engine has read it
	k.Policy, _ = m.engine.Source(hash)
	k.PolicyName = m.script.policy.Name()
}

// noteName keeps a member's name, if it is one of those whom Kept lists.
func (m *Member) noteName(p *peer) {
	k := &m.keeper
	if listed := m.keys.closed && p.status == statusJoined || p.id == k.Chair; listed && k.Names[p.id] != p.name {
		k.due = min(k.due, m.now+namesPause)
	}
}

func (m *Member) handOutKept() {
	k, names := &m.keeper, map[ID]string{}
	for _, id := range slices.Concat(k.Admitted, k.Removed, []ID{k.Chair}) {
		if p := m.roster.peers[id]; p != nil {
			names[id] = p.name
		} else if name, ok := k.Names[id]; ok {
			names[id] = name
		}
	}
	k.Names, k.due = names, Never
	kept := k.Kept
	m.out.Keep = &kept
}
