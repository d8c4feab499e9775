package member

import (
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

// A Snapshot is all that there is to show at one moment. Its durations count
// from that moment.
type Snapshot struct {
	Me        ID
	Title     string
	Policy    string // its name
	Access    string // open, ticket, passphrase or closed
	Interface string
	Bus       int

	Ready     bool
	Waiting   bool // to be admitted
	Suspended bool
	// Aside names the others while this member is in an aside. All else is
	// still about the main conference.
	Aside []string
	// Conditions are what is wrong now, oldest first. Warning is the first.
	Conditions []health.Condition
	Warning    string
	// Hint is a line of advice for a new user. Only the demo gives one.
	Hint string

	// Audio is set when ct runs the audio tool. The microphone is live when
	// both Mic and MayTalk are set.
	Audio, Mic, MayTalk bool
	// NoInput is set when the audio tool has nothing to send from.
	NoInput bool
	// Speaker holds the floor and has held it for Held.
	Speaker ID
	Held    time.Duration
	// WantsFloor is set while this member has the floor, a place in the queue
	// or an open request, so that Floor{Want: !WantsFloor} is a toggle.
	WantsFloor bool

	Variables   []Variable // by name
	Members     []Person   // by name, this member included
	Queue       []ID
	Menu        []Item
	Polls       []OpenPoll   // oldest first
	Invitations []Invitation // ringing here
	Calls       []Progress   // this member's invitations that are still open
	Nearby      []Neighbour  // who may be invited
}

// A Variable is one of the record's.
type Variable struct {
	Name  string
	Value Value
	Text  string // the value with members shown by name
}

// A Person is a member as the user sees it.
type Person struct {
	ID ID `json:"id"`
	// Name ends in the start of the id, as in "bob#k3xq", when another member
	// has the same name.
	Name    string `json:"name"`
	Note    string `json:"note,omitempty"` // such as a typed question
	Chair   bool   `json:"chair,omitempty"`
	Acting  bool   `json:"acting,omitempty"`  // it stands in for the rightful chair
	Heard   bool   `json:"heard,omitempty"`   // the policy lets this listener hear it
	Focus   bool   `json:"focus,omitempty"`   // it is the active speaker
	Waiting bool   `json:"waiting,omitempty"` // to be admitted
	Away    bool   `json:"away,omitempty"`    // suspended, or in an aside
	Level   int    `json:"level,omitempty"`   // 0 to 100
	Volume  int    `json:"volume"`            // percent
	// Link is nil until its audio has been received.
	Link *Link `json:"link,omitempty"`
}

// A Link is the quality of the audio that arrives from a member.
type Link struct {
	Loss   float64 `json:"loss"`   // percent
	Jitter float64 `json:"jitter"` // milliseconds
}

// A Neighbour is someone on this network who runs ct.
type Neighbour struct {
	ID   ID     `json:"id"`
	Name string `json:"name"`
	Busy bool   `json:"busy"` // in a conference
}

// An Item is a poll on the policy's menu.
type Item struct {
	Label string `json:"label"`
	Help  string `json:"help,omitempty"`
	Args  []Arg  `json:"args,omitempty"`
	// Unavailable, if not empty, is why the poll cannot be started now.
	Unavailable string `json:"unavailable,omitempty"`
}

// An OpenPoll is a poll that is taking votes.
type OpenPoll struct {
	ID        string
	Label     string
	Initiator ID
	Text      string // the question
	Tally     Tally
	Left      time.Duration
	// Asked says that this member votes. Vote is its answer, or empty. Only
	// in a Ballot may the answer be changed.
	Asked  bool
	Vote   string
	Ballot bool
	// Source is the text of the policy that the poll proposes, if any.
	Source string
}
