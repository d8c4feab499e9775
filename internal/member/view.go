package member

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// Snapshot returns what there is to show at time now.
func (m *Member) Snapshot(now time.Duration) Snapshot {
	file := m.config.Session
	s := Snapshot{
		Me: m.id, Title: file.Title, Policy: file.Policy.Name, Access: file.Access.String(),
		Ready: m.ready, Waiting: m.waiting(), Suspended: m.floor.suspended,
		MayTalk: m.floor.audience.hears(m.id), NoInput: m.tools.noInput,
	}
	if s.setConditions(&m.health); !m.ready {
		s.Members = m.people("")
		return s
	}
	view := m.engine.View()
	s.Title, s.Policy = view.Var(varTitle).Text(), m.script.policy.Name()
	s.Members, s.Queue, s.Menu = m.people(ID(view.Var(varChair).Text())), queue(view), m.menu()
	s.WantsFloor = m.wantsFloor()
	if len(m.floor.turns) > 0 {
		s.Speaker, s.Held = m.floor.turns[0].id, now-m.floor.turns[0].since
	}
	for _, name := range slices.Sorted(maps.Keys(view.Vars())) {
		s.Variables = append(s.Variables, Variable{name, view.Var(name), m.show(view.Var(name))})
	}
	for _, open := range m.engine.Polls() {
		s.Polls = append(s.Polls, m.openPoll(now, open))
	}
	for _, c := range m.asides.calls {
		if c.inbound {
			s.Invitations = append(s.Invitations, m.invitation(c))
		} else {
			s.Calls = append(s.Calls, m.progress(c, callRinging, ""))
		}
	}
	return s
}

func (m *Member) people(chair ID) []Person {
	people := make([]Person, 0, len(m.roster.peers))
	for _, p := range m.roster.sorted() {
		id := p.id
		if p.status == statusRemoved && id != m.id {
			continue
		}
		volume, set := m.tools.volumes[id]
		if !set {
			volume = normalVolume
		}
		people = append(people, Person{
			ID: id, Name: m.roster.name(id), Note: p.note,
			Chair: id == chair, Acting: id == chair && isActing(m.engine.View()), Heard: m.floor.audience.hears(id), Focus: id == m.floor.focus,
			Waiting: p.status == statusWaiting, Away: p.away,
			Level: p.meter.level, Volume: volume, Link: p.meter.link,
		})
	}
	return people
}

// queue returns the raised hands, first those whom the chair has put in order.
func queue(view agreement.View) []ID {
	speakers, order := speakersIn(view), idsIn(view.Var(varOrder))
	// A new speaker's hand stays up for a moment, in case the grant is overruled.
	hands := slices.DeleteFunc(slices.Clone(view.Queue(personalHand)), func(id ID) bool { return slices.Contains(speakers, id) })
	place := func(id ID) int {
		if i := slices.Index(order, id); i >= 0 {
			return i
		}
		return len(order)
	}
	slices.SortStableFunc(hands, func(a, b ID) int { return place(a) - place(b) })
	return hands
}

func (m *Member) menu() []Item {
	var menu []Item
	for _, item := range m.script.policy.Menu(m.engine.View(), m.id) {
		if item.Hidden {
			continue
		}
		shown := Item{Label: item.Label, Help: item.Help, Unavailable: item.Refusal}
		if shown.Unavailable == "" && !m.engine.Admitted(m.id) {
			shown.Unavailable = errNotAdmitted.Error()
		}
		if shown.Unavailable == "" && !item.Action && len(item.Args) == 0 {
			// A missing voter is no obstacle: fail code may take it from there.
			if reason, detail := m.engine.Check(item.Label, nil); reason != agreement.Passed && reason != agreement.NoVoter {
				shown.Unavailable = cmp.Or(detail, explanations[reason])
			}
		}
		for _, arg := range item.Args {
			if arg.Kind == policy.ArgPolicy {
				arg.Choices = slices.Concat(arg.Choices, m.config.Policies)
			}
			shown.Args = append(shown.Args, Arg{Name: arg.Name, Prompt: arg.Prompt, Kind: string(arg.Kind), Choices: arg.Choices, Optional: arg.Optional})
		}
		menu = append(menu, shown)
	}
	return menu
}

func (m *Member) openPoll(now time.Duration, open agreement.OpenPoll) OpenPoll {
	poll := open.Poll
	shown := OpenPoll{
		ID: poll.ID.String(), Label: poll.Label, Initiator: poll.Initiator, Text: m.question(poll),
		Tally: poll.Tally, Left: max(0, open.Deadline-now), Asked: open.Asked, Ballot: open.Ballot,
		Source: m.proposedSource(poll),
	}
	if open.Vote != agreement.NoReply {
		shown.Vote = open.Vote.String()
	}
	return shown
}

// show writes a value for people, with members by name.
func (m *Member) show(v Value) string {
	var parts []string
	switch v.Kind() {
	case agreement.KindString:
		if id := ID(v.Text()); id.Valid() {
			return m.roster.name(id)
		}
		return v.Text()
	case agreement.KindList:
		for _, item := range v.List() {
			parts = append(parts, m.show(item))
		}
	case agreement.KindMap:
		for key, item := range v.Map() {
			parts = append(parts, m.show(agreement.String(key))+": "+m.show(item))
		}
		slices.Sort(parts)
	default:
		return v.String()
	}
	return strings.Join(parts, ", ")
}
