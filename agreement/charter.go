package agreement

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// A charter is the chain of decisions that wrote a standing variable, from the
// session's start. It outlives a sitting. Each is known by its last link.
type link struct {
	parent *link // nil for the first, which is the session as it was made
	id     Hash  // zero for the first, unless the session is closed
	depth  int
	size   int // of the charter up to here, in bytes

	names    []string // of the standing variables
	standing Vars
	policy   Hash
	source   []byte

	entry
	// backers are the members who are shown to have wanted the decision, sorted.
	backers []ID
	// legal says that the policy bears the decision out, if the record and the
	// members were as its maker says. proven says that it does whatever they were.
	legal, proven bool
}

// An entry is a link as it is stored and sent.
type entry struct {
	decision []byte // the signed state
	context  Value  // the other variables of the record that it was made on
	claimed  Value  // the standing variables, if the policy does not give them
}

func (n *entry) Fields(c *wire.Codec) {
	c.Bytes(1, &n.decision)
	c.Vars(2, &n.context.enc, MaxRecord)
	c.Vars(3, &n.claimed.enc, MaxRecord)
}

// maxCharter is the size at which a member makes no more standing decisions. It
// leaves room in a blob for the last of them.
const maxCharter = 3 << 20

var errCharterFull = errors.New("the session has kept as many decisions as it can: go on in a new one, with ct new --from")

// ErrCharter is wrapped by the error of [New] for a [Config.Charter] that is
// damaged, or is another session's.
var ErrCharter = errors.New("the kept decisions are damaged")

// A charterForm is a whole charter. One that is kept has the sources of its
// policies. One that is sent only names them, since most members have them.
type charterForm struct {
	version  int
	policies [][]byte // their hashes, the first one first
	entries  [][]byte
	admitted string // at first: the encoded list, if the session is closed
	sources  [][]byte
}

const charterVersion = 1

func (f *charterForm) Fields(c *wire.Codec) {
	c.Int(1, &f.version, charterVersion)
	c.List(2, &f.policies)
	c.List(3, &f.entries)
	c.Text(4, &f.admitted, MaxRecord)
	c.List(5, &f.sources)
	c.Require(f.version == charterVersion && (f.admitted == "" || wire.WellFormed(f.admitted, 1)))
	c.Require(!slices.ContainsFunc(f.policies, func(hash []byte) bool { return len(hash) != len(Hash{}) }))
}

// form returns the charter that ends in l, with its sources.
func (l *link) form() *charterForm {
	f := &charterForm{version: charterVersion, admitted: l.at(0).standing[VarAdmitted].enc}
	for _, l := range l.since(nil) {
		if !slices.ContainsFunc(f.policies, func(hash []byte) bool { return Hash(hash) == l.policy }) {
			f.policies, f.sources = append(f.policies, l.policy[:]), append(f.sources, l.source)
		}
		if l.parent != nil {
			f.entries = append(f.entries, wire.Encode(nil, &l.entry))
		}
	}
	return f
}

// Charter returns the standing decisions, for the [Config] of a later sitting.
// It is nil in version 1. The caller must not change it.
func (e *Engine) Charter() []byte {
	if l := e.charter(); l != e.encoded.of && e.config.Version > 1 {
		e.encoded.of, e.encoded.bytes = l, wire.Encode(nil, l.form())
	}
	return e.encoded.bytes
}

// restoreCharter reads what [Engine.Charter] returned, or gives nil.
func (e *Engine) restoreCharter(data []byte) *link {
	var f charterForm
	if !wire.Decode(slices.Clone(data), &f) {
		return nil
	}
	sources := map[Hash][]byte{}
	for _, source := range f.sources {
		sources[HashOf(source)] = source
	}
	return e.readCharter(&f, sources)
}

// charter returns this member's, or nil while it lacks the first link. A member
// who has no session file lacks the first policy, and who was admitted at first.
func (e *Engine) charter() *link {
	if e.Ready() {
		return e.record.charter
	}
	if admitted := e.config.Vars[VarAdmitted]; e.kept == nil && (e.config.Source != nil || admitted == Value{}) {
		e.kept = e.firstLink(admitted)
	}
	return e.kept
}

// firstLink returns the start of a charter, or nil without the first policy. The
// session's own variables are left out, since not all members have them alike.
func (e *Engine) firstLink(admitted Value) *link {
	first := e.policy(e.config.Policy)
	if first == nil || first.err != nil {
		return nil
	}
	l := e.newLink(nil, first, firstVars(first, Vars{VarAdmitted: admitted}, nil))
	l.names = slices.DeleteFunc(slices.Clone(l.names), func(name string) bool { return name != VarAdmitted && e.config.Vars[name] != Value{} })
	if e.config.Version > 1 && admitted != (Value{}) {
		l.id = HashOf([]byte(admitted.enc))
	}
	return l
}

// readCharter checks a charter, and returns its last link or nil.
func (e *Engine) readCharter(f *charterForm, sources map[Hash][]byte) *link {
	if first := sources[e.config.Policy]; first != nil {
		e.loadPolicy(first)
	}
	l := e.firstLink(Value{f.admitted})
	if l == nil || (f.admitted == "") != (e.config.Vars[VarAdmitted] == Value{}) {
		return nil
	}
	if own := e.charter(); own != nil && own.at(0).id != l.id {
		return nil
	}
	l = cmp.Or(e.findLink(l.id), l)
	for _, raw := range f.entries {
		var n entry
		if !wire.Decode(raw, &n) {
			return nil
		}
		if l = e.extend(l, n, sources); l == nil {
			return nil
		}
	}
	return l
}

// extend returns the link that n adds to parent, or nil if it adds none.
// sources has any policy that it may bring in.
func (e *Engine) extend(parent *link, n entry, sources map[Hash][]byte) *link {
	d := &decision{kept: true}
	var ok bool
	if d.raw, ok = e.unwrap(n.decision, &d.State); !ok || d.Charter == (Hash{}) {
		return nil
	}
	if known := e.findLink(d.Charter); known != nil && known.parent == parent {
		return known
	}
	if d.poll = e.evidence(d); d.poll == nil || !e.authentic(d.raw) {
		return nil
	}
	signers := d.signers()
	vars, proven := e.rehear(parent, d, n.context, signers, sources)
	legal := vars != nil
	if legal {
		n.claimed = Value{}
	} else {
		vars = n.claimed.Map()
	}
	policy := e.policyIn(vars, sources)
	if policy == nil || !legal && !parent.admits(senderOf(d.raw)) {
		return nil
	}
	l := e.newLink(parent, policy, vars)
	if l.id = linkID(parent, d.poll.ID, l.standing); l.id != d.Charter {
		return nil
	}
	l.entry, l.legal, l.backers = n, legal, []ID{senderOf(d.raw)}
	l.size += len(n.decision) + len(n.context.enc) + len(n.claimed.enc)
	// Those who signed only the poll, or a vote, back it only where it was put.
	if legal && d.poll.charter == parent.id {
		l.backers, l.proven = signers, proven
	}
	return l
}

// rehear asks the policy about a decision long after it was made, taking those
// who signed it as the only ones present. It returns the variables that follow,
// or nil if that is not the link which the decision names.
func (e *Engine) rehear(parent *link, d *decision, context Value, signers []ID, sources map[Hash][]byte) (_ Vars, proven bool) {
	base := &record{vars: context.Map(), charter: parent}
	for _, name := range parent.names {
		base.vars[name] = parent.standing[name]
	}
	if e.loadPolicy(parent.source); base.seal() != nil {
		return nil, false
	}
	p := d.poll
	r := e.judgeIn(view{e: e, record: base, only: signers}, p.Poll)
	if r.reason != Passed || d.Failure != "" || r.soleVoter(p.Initiator) != p.voter {
		return nil, false
	}
	if p.Tally = (Tally{Yes: len(r.Voters)}); p.voter == "" {
		p.Tally = Tally(r.cast(p.Initiator, &p.votes))
		if p.Tally.NoReply = d.Silent; !r.Everyone && count.Tally(p.Tally).Cast()+d.Silent < len(r.Voters) {
			return nil, false
		}
	}
	if carried, err := r.rule(p.Poll)(count.Tally(p.Tally)); !carried || err != nil {
		return nil, false
	}
	next, _ := r.outcome(p.Poll)
	if source := sources[r.missing]; next == nil && source != nil {
		e.loadPolicy(source)
		next, _ = r.outcome(p.Poll)
	}
	if next == nil || next.charterID != d.Charter {
		return nil, false
	}
	proven = !r.Everyone && !r.view.trace.local && (r.Rule != Custom || d.Silent == 0)
	for name := range r.view.trace.reads {
		proven = proven && slices.Contains(parent.names, name)
	}
	return next.vars, proven
}

// signers returns the maker of a decision, its initiator and those who voted yes.
func (d *decision) signers() []ID {
	signers := []ID{senderOf(d.raw), d.poll.Initiator}
	for voter, v := range d.poll.votes.All {
		if v.Answer == count.Yes {
			signers = append(signers, voter)
		}
	}
	slices.Sort(signers)
	return slices.Compact(signers)
}

// policyIn returns the policy that vars name, or nil if it is not to be had.
func (e *Engine) policyIn(vars Vars, sources map[Hash][]byte) *loadedPolicy {
	hash, _ := ParseHash(vars[VarPolicy].Text())
	p := e.policy(hash)
	if source := sources[hash]; p == nil && source != nil {
		p = e.loadPolicy(source)
	}
	if p == nil || p.err != nil {
		return nil
	}
	return p
}

// newLink returns a link with the standing part of vars, and no decision yet.
func (e *Engine) newLink(parent *link, policy *loadedPolicy, vars Vars) *link {
	l := &link{parent: parent, names: policy.standing, standing: vars.only(policy.standing), policy: policy.hash, source: policy.source}
	if parent != nil {
		l.depth, l.size = parent.depth+1, parent.size
	}
	if parent == nil || parent.policy != l.policy {
		l.size += len(l.source)
	}
	return l
}

// amend gives next the link that its decision adds to the charter, if any.
func (e *Engine) amend(base, next *record, decision wire.Envelope) {
	if next.charter != nil {
		return
	}
	context := maps.Clone(base.vars)
	for _, name := range base.charter.names {
		delete(context, name)
	}
	policy := e.policy(next.policy)
	n := entry{decision, context.pack(), next.vars.only(policy.standing).pack()}
	next.charter = e.extend(base.charter, n, map[Hash][]byte{policy.hash: policy.source})
}

func linkID(parent *link, poll Hash, standing Vars) Hash {
	return HashOf(slices.Concat(parent.id[:], poll[:], []byte(Map(standing).enc)))
}

// findLink returns a link of this member's charter, or of one that it has
// weighed lately, or nil.
func (e *Engine) findLink(id Hash) *link {
	if l := e.charter().find(id); l != nil {
		return l
	}
	for _, rival := range e.rivalCharters {
		if l := rival.find(id); l != nil {
			return l
		}
	}
	return nil
}

// find returns the link with this ID among l and those before it. l may be nil.
func (l *link) find(id Hash) *link {
	for l != nil && l.id != id {
		l = l.parent
	}
	return l
}

// at returns the link of l's charter at a depth, or l if that is deeper.
func (l *link) at(depth int) *link {
	for l.depth > depth {
		l = l.parent
	}
	return l
}

// since returns the links after an earlier one, up to l.
func (l *link) since(earlier *link) (links []*link) {
	for ; l != earlier; l = l.parent {
		links = append(links, l)
	}
	slices.Reverse(links)
	return links
}

// admits reports whether id may take part.
func (l *link) admits(id ID) bool {
	admitted, v := l.standing[VarAdmitted], String(string(id))
	return !l.standing[VarRemoved].holds(v) && (admitted.Kind() == KindNil || admitted.holds(v))
}
