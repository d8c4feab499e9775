package agreement

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// A warrant is why a branch of the charter stands, however few hold it.
type warrant int

const (
	unwarranted warrant = iota
	// byMembers is a majority of all the admitted, or the policy's own proof.
	byMembers
	byChair // the rightful one
)

// A branch is one way on from a link, or staying at that link.
type branch struct {
	next    *link // nil for staying
	heads   []*link
	warrant warrant
	removes bool // by a decision that has a warrant
	backers map[ID]bool
	depth   int
}

// compareBranches puts the branch that stands first.
func compareBranches(a, b *branch) int {
	id := func(b *branch) []byte {
		if b.next == nil {
			return nil
		}
		return b.next.id[:]
	}
	return cmp.Or(trueFirst(a.removes, b.removes), cmp.Compare(b.warrant, a.warrant), cmp.Compare(len(b.backers), len(a.backers)),
		cmp.Compare(b.depth, a.depth), bytes.Compare(id(a), id(b)))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// chooseCharter returns the link that stands, given the charters that have been
// heard of and who holds which. It goes from their last common link along the
// best branch at each link, for as long as one is better than staying.
//
// A member who was alone can say that it was everyone. So a decision that has no
// warrant is weighed by those who signed it or hold it, against those who do not.
func chooseCharter(heads []*link, held map[ID]*link) *link {
	at := heads[0]
	for _, head := range heads {
		for at = at.at(head.depth); head.at(at.depth) != at; {
			at = at.parent
		}
	}
	for {
		best := slices.MinFunc(branchesAt(at, heads, held), compareBranches)
		if best.next == nil {
			return at
		}
		at, heads = best.next, best.heads
	}
}

// branchesAt weighs staying at a link, and each way on from it to one of heads.
// Only those count who were members there.
func branchesAt(at *link, heads []*link, held map[ID]*link) []*branch {
	stay := &branch{backers: map[ID]bool{}}
	branches, leadsTo := []*branch{stay}, map[*link]*branch{}
	members := membersAt(at)
	for _, head := range heads {
		links := head.since(at)
		if len(links) == 0 {
			continue
		}
		i := slices.IndexFunc(branches, func(b *branch) bool { return b.next == links[0] })
		if i < 0 {
			i, branches = len(branches), append(branches, &branch{next: links[0], backers: map[ID]bool{}})
		}
		b := branches[i]
		b.heads, b.depth = append(b.heads, head), max(b.depth, head.depth)
		for _, l := range links {
			leadsTo[l] = b
			b.weigh(l, at, members)
		}
	}
	for id, l := range held {
		if members.admits(id) {
			cmp.Or(leadsTo[l], stay).backers[id] = true
		}
	}
	return branches
}

// weigh adds one of the branch's links to it.
func (b *branch) weigh(l, fork *link, members membership) {
	backers := 0
	for _, id := range l.backers {
		if members.admits(id) {
			b.backers[id] = true
			backers++
		}
	}
	removes, size := l.removes(), members.size()
	if removes {
		size-- // nobody is expected to vote for their own removal
	}
	w, chair := unwarranted, ID(fork.standing[VarRightfulChair].Text())
	switch {
	case !l.legal:
	case slices.Contains(l.backers, chair) && members.admits(chair):
		w = byChair
	case l.proven && l.parent == fork, members.admitted != nil && backers > 1 && 2*backers > size:
		w = byMembers
	}
	b.warrant, b.removes = max(b.warrant, w), b.removes || removes && w != unwarranted
}

func membersAt(l *link) membership { return membershipIn(l.standing) }

// removes reports whether l shuts out someone whom its parent let in.
func (l *link) removes() bool {
	was, is := l.parent.standing, l.standing
	// A list that has only grown at its end begins as it did.
	if strings.HasPrefix(is[VarAdmitted].enc, was[VarAdmitted].enc) && is[VarRemoved] == was[VarRemoved] {
		return false
	}
	before, after := membersAt(l.parent), membersAt(l)
	return slices.ContainsFunc(slices.Concat(is[VarRemoved].List(), was[VarAdmitted].List()), func(v Value) bool {
		return before.admits(ID(v.Text())) && !after.admits(ID(v.Text()))
	})
}
