package jsonlines

import (
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

// A failure answers a bad command. The member carries on.
type failure struct {
	Message string `json:"message"`
}

func (failure) Kind() string     { return "error" }
func (f failure) String() string { return f.Message }

// A status answers the command of that name. Its lists are never null.
type status struct {
	Me          member.ID           `json:"me"`
	Vars        member.Vars         `json:"vars"`
	Members     []member.Person     `json:"members"`
	Queue       []member.ID         `json:"queue"`
	Policy      string              `json:"policy"`
	Access      string              `json:"access"`
	Interface   string              `json:"interface"`
	Bus         int                 `json:"bus"`
	Ready       bool                `json:"ready"`
	Waiting     bool                `json:"waiting"`
	Suspended   bool                `json:"suspended"`
	Audio       bool                `json:"audio"`
	NoInput     bool                `json:"no_input"`
	Mic         bool                `json:"mic"`
	MayTalk     bool                `json:"may_talk"`
	WantsFloor  bool                `json:"wants_floor"`
	Aside       []string            `json:"aside"`
	Menu        []member.Item       `json:"menu"`
	Polls       []openPoll          `json:"polls"`
	Invitations []member.Invitation `json:"invitations"`
	Calls       []member.Progress   `json:"calls"`
	Nearby      []member.Neighbour  `json:"nearby"`
	Conditions  []health.Condition  `json:"conditions"`
	Warning     string              `json:"warning,omitempty"`
}

type openPoll struct {
	Poll      string    `json:"poll"`
	Label     string    `json:"label"`
	Initiator member.ID `json:"initiator"`
	Text      string    `json:"text"`
	Seconds   float64   `json:"seconds"`
	Asked     bool      `json:"asked"`
	Vote      string    `json:"vote,omitempty"`
	Yes       int       `json:"yes"`
	No        int       `json:"no"`
	Abstain   int       `json:"abstain"`
	NoReply   int       `json:"no_reply"`
}

func (status) Kind() string   { return "status" }
func (status) String() string { return "" }

func statusOf(s member.Snapshot) status {
	st := status{
		Me: s.Me, Vars: member.Vars{}, Members: list(s.Members), Queue: list(s.Queue),
		Policy: s.Policy, Access: s.Access, Interface: s.Interface, Bus: s.Bus,
		Ready: s.Ready, Waiting: s.Waiting, Suspended: s.Suspended,
		Audio: s.Audio, NoInput: s.NoInput, Mic: s.Mic, MayTalk: s.MayTalk, WantsFloor: s.WantsFloor,
		Aside: list(s.Aside), Menu: list(s.Menu), Polls: []openPoll{},
		Invitations: list(s.Invitations), Calls: list(s.Calls), Nearby: list(s.Nearby),
		Conditions: list(s.Conditions), Warning: s.Warning,
	}
	for _, v := range s.Variables {
		st.Vars[v.Name] = v.Value
	}
	for _, p := range s.Polls {
		t := p.Tally
		st.Polls = append(st.Polls, openPoll{p.ID, p.Label, p.Initiator, p.Text, p.Left.Seconds(), p.Asked, p.Vote, t.Yes, t.No, t.Abstain, t.NoReply})
	}
	return st
}

func list[T any](items []T) []T { return append([]T{}, items...) }
