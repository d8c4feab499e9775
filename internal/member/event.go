package member

// An Event is something that has happened. Its text may come from other
// people, so it must be shown as text and nothing else.
type Event interface {
	// Kind is the event's name in JSON lines.
	Kind() string
	// String is a sentence for a log, or empty if the event is not worth one.
	String() string
}

// Ready says that the policy and the record are held.
type Ready struct {
	Me  ID  `json:"me"`
	Bus int `json:"bus"`
}

// Presence says that a member has "joined", "left" or is "lost". In a closed
// session it may be "waiting" first, and in any it may be "removed".
type Presence struct {
	ID     ID     `json:"id"`
	Name   string `json:"name"`
	Status string `json:"status"`
}

const (
	statusJoined  = "joined"
	statusLeft    = "left"
	statusLost    = "lost"
	statusWaiting = "waiting"
	statusRemoved = "removed"
)

// Query asks for this member's [Vote]. It is in [Snapshot.Polls] while open.
type Query struct {
	Poll      string `json:"poll"`
	Label     string `json:"label"`
	Initiator ID     `json:"initiator"`
	Text      string `json:"text"`
	Args      Vars   `json:"args,omitempty"`
	// Source is the text of the policy that the poll proposes, if any.
	Source string `json:"source,omitempty"`
	// Guest is set when the initiator has not been admitted. Text says the same.
	Guest *Guest `json:"guest,omitempty"`
}

// A Guest is what is known of someone who asks to join.
type Guest struct {
	Fingerprint string `json:"fingerprint"`
	// New is set for a key that has not been a member of this session.
	New bool `json:"new"`
	// Namesake is the member, present or not, who has the guest's name.
	Namesake ID `json:"namesake,omitempty"`
}

// Closed says that a poll takes no more votes.
type Closed struct {
	Poll    string `json:"poll"`
	Label   string `json:"label"`
	Text    string `json:"text"` // the question
	Ballot  bool   `json:"ballot"`
	Passed  bool   `json:"passed"`
	Reason  string `json:"reason,omitempty"`
	Yes     int    `json:"yes"`
	No      int    `json:"no"`
	Abstain int    `json:"abstain"`
	NoReply int    `json:"no_reply"`
	// Correction is set when this replaces what was said of the poll before.
	Correction bool `json:"correction,omitempty"`
}

// Turn says that a member took the floor, or when Over is set, that it had
// the floor for so many seconds. Where all may talk it follows the active
// speaker.
type Turn struct {
	Member  ID      `json:"member"`
	Name    string  `json:"name"`
	Over    bool    `json:"over"`
	Seconds float64 `json:"seconds,omitempty"`
}

// Result ends a poll that this member started.
type Result struct {
	Poll   string `json:"poll"`
	Label  string `json:"label"`
	Passed bool   `json:"passed"`
	Reason string `json:"reason,omitempty"`
	// Text explains a failure to the user. It is empty if the policy started
	// the poll or has a remedy under way, so that no dialog is due.
	Text string `json:"text,omitempty"`
	// Correction is set when this replaces an earlier result.
	Correction bool `json:"correction,omitempty"`
}

// Notify is a message from the policy.
type Notify struct {
	Text string `json:"text"`
}

// Warning is a fault on this side, with what to do about it.
type Warning struct {
	Text string `json:"text"`
	// Condition is its name in [Snapshot.Conditions], if it is one that lasts.
	Condition string `json:"condition,omitempty"`
}

// State gives the record whenever it changes.
type State struct {
	Vars Vars `json:"vars"`
}

// Text is what a member said with [Say]. One's own comes back with To set as
// it was resolved, and the number that its [Delivery] will have.
type Text struct {
	From   ID     `json:"from"`
	Name   string `json:"name"`
	To     ID     `json:"to,omitempty"` // empty for everyone
	Text   string `json:"text"`
	Number uint64 `json:"number,omitempty"`
}

// Delivery says whether text to one member arrived.
type Delivery struct {
	Number    uint64 `json:"number"`
	To        ID     `json:"to"`
	Name      string `json:"name"`
	Delivered bool   `json:"delivered"`
}

// Invitation rings. It is in [Snapshot.Invitations] until it has an [Answer],
// is revoked or runs out.
type Invitation struct {
	ID    string `json:"invitation"`
	From  ID     `json:"from"`
	Name  string `json:"name"`
	Title string `json:"title"`
	// Aside is set for a private conference within this one. Accepting any
	// other invitation leaves this conference.
	Aside bool `json:"aside"`
}

// Progress says how an invitation stands: "ringing", "busy", "no-answer",
// "accepted", "rejected" or "revoked". Member is the other party.
type Progress struct {
	Invitation string `json:"invitation"`
	Member     ID     `json:"member"`
	Name       string `json:"name"`
	Status     string `json:"status"`
	Reason     string `json:"reason,omitempty"`
}

// Moved says that this member has entered an aside or returned from one.
type Moved struct {
	Aside bool   `json:"aside"`
	Text  string `json:"text"`
}

// Ended says why the conference is over for this member: "ended" or
// "removed". It is the last event.
type Ended struct {
	Reason string `json:"reason"`
	Text   string `json:"text"`
}

// Traffic is one datagram or bus message, while [Trace] is on.
type Traffic struct {
	Bus  bool   `json:"bus"`
	Sent bool   `json:"sent"`
	Text string `json:"text"`
}

func (Ready) Kind() string      { return "ready" }
func (Presence) Kind() string   { return "member" }
func (Query) Kind() string      { return "query" }
func (Closed) Kind() string     { return "closed" }
func (Turn) Kind() string       { return "turn" }
func (Result) Kind() string     { return "result" }
func (Notify) Kind() string     { return "notify" }
func (Warning) Kind() string    { return "warning" }
func (State) Kind() string      { return "state" }
func (Text) Kind() string       { return "text" }
func (Delivery) Kind() string   { return "delivery" }
func (Invitation) Kind() string { return "invitation" }
func (Progress) Kind() string   { return "progress" }
func (Moved) Kind() string      { return "moved" }
func (Ended) Kind() string      { return "ended" }
func (Traffic) Kind() string    { return "traffic" }
