package member

// A Command is something that the user asks for. Where one names a member, an
// id, a name that only one member has, or a [Person.Name] will do.
type Command interface{ command() }

// Poll starts one of the policy's polls. A [Result] follows.
type Poll struct {
	Label string `json:"label"`
	Args  Vars   `json:"args,omitempty"`
}

// Vote answers a [Query] with "yes", "no" or "abstain".
type Vote struct {
	Poll string `json:"poll"`
	Vote string `json:"vote"`
}

// Withdraw takes back a poll that this member started.
type Withdraw struct {
	Poll string `json:"poll"`
}

// Floor asks for the floor, or with Want false gives up the floor, the place
// in the queue or the request, whichever this member has.
type Floor struct {
	Want bool `json:"want"`
}

// Mic switches the microphone.
type Mic struct {
	On bool `json:"on"`
}

// Volume sets how loud a member is at this listener, from 0 to 200 percent.
type Volume struct {
	Member  string `json:"member"`
	Percent int    `json:"percent"`
}

// Successor, as [Say.To], is the next member in the ring.
const Successor = "successor"

// Say sends text to everyone if To is empty. Otherwise only that member can
// read it, and a [Delivery] follows.
type Say struct {
	To   string `json:"to"`
	Text string `json:"text"`
}

// Suspend puts the conference on hold: no audio either way, but votes arrive.
type Suspend struct{}

// Resume undoes [Suspend].
type Resume struct{}

// Aside invites members to a private conference within this one.
type Aside struct {
	With []string `json:"with"`
}

// Return leaves the aside for the conference that it came from.
type Return struct{}

// Invite rings people on this network, by name or id. [Progress] follows.
type Invite struct {
	Who []string `json:"who"`
}

// Revoke takes back an invitation that has not been answered.
type Revoke struct {
	Invitation string `json:"invitation"`
}

// Answer accepts an [Invitation], or rejects it with a reason.
type Answer struct {
	Invitation string `json:"invitation"`
	Accept     bool   `json:"accept"`
	Reason     string `json:"reason"`
}

// Trace switches [Traffic] events.
type Trace struct {
	On bool `json:"on"`
}

// Quit says goodbye and ends.
type Quit struct{}

func (Poll) command()     {}
func (Vote) command()     {}
func (Withdraw) command() {}
func (Floor) command()    {}
func (Mic) command()      {}
func (Volume) command()   {}
func (Say) command()      {}
func (Suspend) command()  {}
func (Resume) command()   {}
func (Aside) command()    {}
func (Return) command()   {}
func (Invite) command()   {}
func (Revoke) command()   {}
func (Answer) command()   {}
func (Trace) command()    {}
func (Quit) command()     {}
