package member

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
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
	Admitted, Removed []ID   // nobody is in both
	// Names are those last heard from the members above.
	Names map[ID]string
}

type keeper struct {
	Kept
	vars    [5]Value      // the record's, when Kept was made
	members map[ID]bool   // all who are known to have been admitted
	due     time.Duration // for handing it out
}

func newKeeper(kept Kept) keeper {
	k := keeper{Kept: kept, members: map[ID]bool{}, due: Never}
	for _, id := range kept.Admitted {
		k.members[id] = true
	}
	return k
}

// standingVars names the variables that outlive a sitting, beside the engine's own.
func (m *Member) standingVars(bundle []byte) []string {
	p, _ := policy.Load(bundle, ID(m.config.Session.Creator)) // the engine has loaded it
	return append(p.Standing(), varTitle)
}

// followStanding has a change to what is kept handed out at once.
func (m *Member) followStanding() {
	k, view := &m.keeper, m.engine.View()
	title, chair, inForce := view.Var(varTitle), view.Var(varRightful), view.Var(agreement.VarPolicy)
	admitted, removed := view.Var(agreement.VarAdmitted), view.Var(agreement.VarRemoved)
	vars, charter := [...]Value{title, chair, inForce, admitted, removed}, m.engine.Charter()
	if vars == k.vars && bytes.Equal(charter, k.Charter) {
		return
	}
	hash, _ := agreement.ParseHash(inForce.Text()) // the engine has read it
	k.Policy, _ = m.engine.Source(hash)
	k.Charter, k.Title, k.Chair, k.PolicyName = charter, title.Text(), ID(chair.Text()), m.policyOf(inForce).Name()
	if charter != nil {
		k.Admitted, k.Removed = nil, nil
	}
	// A version 1 record forgets, so its lists only add to those of earlier
	// sittings. A removal that this one had, and has no longer, is over.
	k.Removed = union(without(k.Removed, idsIn(k.vars[len(vars)-1])), idsIn(removed))
	k.Admitted = without(union(k.Admitted, idsIn(admitted)), k.Removed)
	for _, id := range k.Admitted {
		k.members[id] = true
	}
	k.vars, k.due = vars, m.now
}

func union(ids, more []ID) []ID { return slices.Concat(ids, without(more, ids)) }

func without(ids, others []ID) []ID {
	sorted := slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(ids), func(id ID) bool { _, found := slices.BinarySearch(sorted, id); return found })
}

// warnOfRemoved says when a version 1 session lets a removed member back in.
func (m *Member) warnOfRemoved(p *peer) {
	if m.config.Session.Version == 1 && slices.Contains(m.config.Kept.Removed, p.id) && slices.Contains(m.keeper.Removed, p.id) {
		m.emit(Warning{Text: m.roster.name(p.id) + " was removed at an earlier sitting, and is back because this session file is of version 1, which forgets. " +
			"Remove them again, and make a file that remembers with ct new --from."})
	}
}

// describeGuest says who is behind a poll by someone who is not admitted.
func (m *Member) describeGuest(id ID) (*Guest, string) {
	g := &Guest{Fingerprint: string(id), New: !m.keeper.members[id]}
	notes := []string{"fingerprint " + g.Fingerprint, "this key was a member before"}
	if g.New {
		notes[1] = "this key is new here"
	}
	guest := m.roster.peers[id]
	for _, other := range m.keeper.Admitted {
		name := m.keeper.Names[other]
		if p := m.roster.peers[other]; p != nil {
			name = p.name
		}
		if guest != nil && other != id && name != "" && fold(name) == guest.folded && g.Namesake == "" {
			g.Namesake, notes = other, append(notes, "another member is called "+name)
		}
	}
	return g, " (" + strings.Join(notes, "; ") + ")"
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
		if name := m.roster.ownName(id); name != "" {
			names[id] = name
		}
	}
	k.Names, m.roster.kept, k.due = names, names, Never
	kept := k.Kept
	m.out.Keep = &kept
}
