package agreement

import (
	"net/netip"
	"time"
)

// An Event is something that the caller may want to act on or show: one of
// [Ready], [Changed], [Presence], [Query], [Counted], [Closed], [Result],
// [Text], [Delivery], [Displaced] and [Disagreement]. More may be added.
type Event interface{ event() }

// Ready says that the policy and the record are held. It comes once, just
// before the first [Changed].
type Ready struct{}

// Changed says that this member holds another record.
type Changed struct {
	// View shows that record, even if later ones have followed it.
	View    View
	Counter uint64
	Hash    Hash
	// Polls are those whose pass code is due, oldest first.
	Polls []Poll
	// Live is set when the one poll has just passed or was still open here, and
	// clear when this member is catching up and should show no dialogs.
	Live bool
	// Reset is set when the record does not follow from the one before.
	// Polls then has the last poll to write each variable, and whatever
	// earlier pass code did should be undone first.
	Reset bool
	// Overruled are the decisions that this member had applied, and that no
	// longer stand, oldest first.
	Overruled []Poll
}

// A Status is what became of a member.
type Status string

// The statuses.
const (
	Joined  Status = "joined"
	Updated Status = "updated" // its name, info, address or personal variables
	Left    Status = "left"    // it said goodbye
	Lost    Status = "lost"    // it fell silent and answered no probe
)

// Presence says that a member came, changed or went. A member whom the record
// names can be Lost without ever having Joined; it then has no name.
type Presence struct {
	Member Member
	Status Status
}

// A Member is what is known of someone in the conference.
type Member struct {
	ID   ID
	Name string
	// Info is what the member gave to [Engine.SetInfo].
	Info string
	// From is where its latest announcement came from.
	From netip.Addr
	// Personal is a map of its personal variables.
	Personal Value
}

// Query asks for this member's vote; see [Engine.Vote].
type Query struct{ Poll Poll }

// Counted says that a poll opened or that its tally changed; see [Engine.Polls].
type Counted struct{ ID Hash }

// Closed says that a poll of which [Query] or [Counted] told takes no more
// votes. Reason is Timeout if its end was not heard.
type Closed struct {
	Poll   Poll
	Reason Reason
	Ballot bool
	// Late is set for a vote that this member learned of only when it was over.
	Late bool
	// Correction is set when this replaces an earlier Closed.
	Correction bool
}

// Displaced says that this member's key is in use elsewhere, so it sends
// nothing. It comes again when that is over, with the Epoch to which this member
// has moved: later starts must have greater ones. A member that only started with
// too low an epoch gets the second alone.
type Displaced struct{ Epoch uint32 }

// Disagreement says that these members have held another record for 10 s. It
// comes again with none when that is over.
type Disagreement struct{ With []ID }

// A Reason is why a poll ended.
type Reason string

// The reasons.
const (
	Passed      Reason = ""
	Rejected    Reason = "rejected"
	Timeout     Reason = "timeout"
	NotAllowed  Reason = "not-allowed"
	NoVoter     Reason = "no-voter"
	Superseded  Reason = "superseded"
	Withdrawn   Reason = "withdrawn"
	PolicyError Reason = "policy-error"
)

// failureIn reads a reason that this version does not know as Rejected, so that
// no sender's text passes for one.
func failureIn(word string) Reason {
	switch r := Reason(word); r {
	case Timeout, NotAllowed, NoVoter, Superseded, Withdrawn, PolicyError:
		return r
	}
	return Rejected
}

// Result ends a poll that this member started.
type Result struct {
	Poll   Poll
	Reason Reason
	// Detail explains a failure, where the reason alone does not.
	Detail string
	// Correction is set when this replaces an earlier result: a passed poll
	// was overruled, or one that was given up had passed after all.
	Correction bool
}

// An OpenPoll is a poll that is taking votes.
type OpenPoll struct {
	Poll     Poll // with the votes heard so far
	Deadline time.Duration
	Ballot   bool
	// Asked says that this member votes, and Vote is its answer so far.
	Asked bool
	Vote  Vote
}

// Text is what another member gave to [Engine.Tell].
type Text struct {
	From   ID
	Direct bool // to this member alone
	Topic  string
	Body   []byte
}

// Delivery says whether a text to one member was acknowledged.
type Delivery struct {
	ID        uint64
	To        ID
	Delivered bool
}

func (Ready) event()        {}
func (Changed) event()      {}
func (Presence) event()     {}
func (Query) event()        {}
func (Counted) event()      {}
func (Closed) event()       {}
func (Result) event()       {}
func (Text) event()         {}
func (Delivery) event()     {}
func (Displaced) event()    {}
func (Disagreement) event() {}
