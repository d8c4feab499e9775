package agreement

import "time"

// Rules say what a policy allows. Every member asks its own copy about every
// decision, so an answer may depend only on the view and the poll.
type Rules interface {
	// Vars returns the policy's variables with their first values.
	Vars() Vars
	// Terms says whether the poll may be held, and who decides it.
	Terms(View, Poll) (Terms, error)
	// Carries says whether the poll's tally passes it. It is asked only under
	// the Custom rule, and also about tallies that may yet come.
	Carries(View, Poll) (bool, error)
	// Changes returns the variables that the poll sets when it passes.
	Changes(View, Poll) (Vars, error)
}

// A View is a record, and the members as this member knows them.
type View interface {
	// Var returns a variable of the record, or nil.
	Var(name string) Value
	// Vars returns a copy of all the record's variables.
	Vars() Vars
	// Present reports whether id takes part: admitted, and not gone.
	Present(id ID) bool
	// Members returns those present who have been heard, this member
	// included, sorted. The caller must not change the slice.
	Members() []ID
	// Personal returns one of a member's own variables, or nil.
	Personal(id ID, name string) Value
	// Queue returns those present who have the personal variable name, in
	// the order in which they set it. The order is the same everywhere.
	Queue(name string) []ID
}

// Variables that the engine itself acts on. Any poll may set them.
const (
	// VarPolicy is the hash of the policy's source. A new one replaces the
	// rules; variables that both policies declare keep their values.
	VarPolicy = "policy"
	// VarAdmitted lists the IDs that may take part. Without it, all may.
	VarAdmitted = "admitted"
	// VarRemoved lists the IDs that may no longer take part.
	VarRemoved = "removed"
	// VarRightfulChair, if a policy declares it, is the ID whose standing
	// decisions prevail over others'. It is standing, like the three above.
	VarRightfulChair = "rightful_chair"
)

// A Poll is one member's proposal to change the record.
type Poll struct {
	ID        Hash // for the caller; zero when the Rules are asked
	Label     string
	Initiator ID
	Args      Vars
	Tally     Tally // zero until votes are counted
}

// A Rule is a way of counting votes.
type Rule int

// The voting rules.
const (
	PassAlways Rule = iota // no vote
	Majority               // more than half of those present say yes
	Unanimous              // all those present answer, and none says no
	Named                  // every one of Terms.Voters says yes
	Custom                 // Rules.Carries decides
)

// Terms are the conditions on which a poll is held.
type Terms struct {
	// Refusal, if not empty, is why the initiator may not start the poll.
	Refusal string
	// Guests lets a member who is waiting to be admitted start the poll.
	Guests bool
	Rule   Rule
	// Voters vote under the Named rule, and under Custom unless Everyone does.
	Voters   []ID
	Everyone bool
	// Ballot makes the vote formal: the initiator is asked like the others,
	// answers may be changed, and it closes only when all have answered or
	// the time is up. In version 2 its voters are fixed when it opens, any of
	// them may close it, and its result is a decision even if it fails.
	Ballot bool
	// Timeout is how long answers are awaited: 30 s if zero, at most an hour.
	Timeout time.Duration
}

// A Vote is a voter's answer.
type Vote int

// The votes. NoReply is that of a voter who has not answered.
const (
	NoReply Vote = iota
	Yes
	No
	Abstain
)

// String returns "yes", "no", "abstain" or "no reply".
func (v Vote) String() string {
	switch v {
	case Yes:
		return "yes"
	case No:
		return "no"
	case Abstain:
		return "abstain"
	}
	return "no reply"
}

// A Tally counts a poll's voters by their votes.
type Tally struct{ Yes, No, Abstain, NoReply int }
