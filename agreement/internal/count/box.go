// Package count collects a poll's votes and says what they decide. It knows
// nothing of records, policies or who is present.
//
// The type parameter is the engine's type of member ID.
package count

import (
	"maps"
	"slices"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// An Answer has the same values as on the wire.
type Answer int

// The answers. NoReply in a response says only that the poll arrived.
const (
	NoReply Answer = iota
	Yes
	No
	Abstain
)

// A Vote is one voter's response.
type Vote struct {
	Answer   Answer
	Sequence uint64
	Digest   wire.Hash     // of the signed response
	Raw      wire.Envelope // the signed response, where it is needed as evidence
	At       timing.Instant
}

// A Box holds each voter's latest vote on one poll. The zero Box is empty.
type Box[ID ~string] struct{ votes map[ID]Vote }

// Of returns a voter's vote, and whether it has responded at all.
func (b *Box[ID]) Of(voter ID) (Vote, bool) {
	v, ok := b.votes[voter]
	return v, ok
}

// Answered reports whether a voter has said yes, no or abstain.
func (b *Box[ID]) Answered(voter ID) bool { return b.votes[voter].Answer != NoReply }

// All yields the voters and their votes, in no fixed order.
func (b *Box[ID]) All(yield func(ID, Vote) bool) { maps.All(b.votes)(yield) }

// Len returns how many have responded.
func (b *Box[ID]) Len() int { return len(b.votes) }

// Put takes a vote, unless it tells nothing new or the voter has given a later
// one. It reports whether it did.
func (b *Box[ID]) Put(voter ID, v Vote) bool {
	old, seen := b.votes[voter]
	if seen && (v.Sequence < old.Sequence || v.Answer == old.Answer || v.Answer == NoReply) || !seen && len(b.votes) >= wire.MaxGroup {
		return false
	}
	if b.votes == nil {
		b.votes = map[ID]Vote{}
	}
	b.votes[voter] = v
	return true
}

// With returns b's votes, and over them the later ones that other had before.
func (b *Box[ID]) With(other *Box[ID], before timing.Instant) *Box[ID] {
	both := &Box[ID]{maps.Clone(b.votes)}
	for voter, v := range other.votes {
		if v.At < before {
			both.Put(voter, v)
		}
	}
	return both
}

// Tally counts the answers of the voters that count. It leaves NoReply zero.
func (b *Box[ID]) Tally(counts func(ID) bool) (t Tally) {
	for voter, v := range b.votes {
		if v.Answer != NoReply && counts(voter) {
			t.add(v.Answer, 1)
		}
	}
	return t
}

// Evidence returns the signed answers of the voters that count, by voter.
func (b *Box[ID]) Evidence(counts func(ID) bool) (signed [][]byte) {
	for _, voter := range slices.Sorted(maps.Keys(b.votes)) {
		if b.Answered(voter) && counts(voter) {
			signed = append(signed, b.votes[voter].Raw)
		}
	}
	return signed
}
