package ui

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/ctconf/ct/internal/member"
)

// openQuestions lists all that waits for an answer.
func (r *room) openQuestions() []question {
	var all []question
	for _, poll := range r.snap.Polls {
		all = append(all, r.pollQuestion(poll))
	}
	for _, in := range r.snap.Invitations {
		consequence := "Accepting leaves this conference."
		if in.Aside {
			consequence = "This conference goes on hold meanwhile."
		}
		all = append(all, r.t.invitationQuestion(in, consequence, func(a member.Answer) error { return r.client.Do(a) }))
	}
	for _, call := range r.snap.Calls {
		all = append(all, question{
			id: "calling " + call.Invitation, text: "You invited " + call.Name, standing: call.Status,
			actions: []action{{"w", "Withdraw", r.doing(member.Revoke{Invitation: call.Invitation})}},
		})
	}
	return all
}

func (r *room) pollQuestion(poll member.OpenPoll) question {
	q := question{
		id:       poll.ID,
		text:     cmp.Or(poll.Text, r.name(poll.Initiator)+": "+poll.Label),
		deadline: r.taken.Add(poll.Left),
		waits:    poll.Asked && poll.Vote == "",
		read:     func() { r.readPoll(poll) },
	}
	several := voters(poll.Tally) > 1
	if several {
		q.standing = tally(poll.Tally, "to vote")
	}
	if q.waits || poll.Asked && poll.Ballot {
		for _, label := range []string{"Yes", "No", "Abstain"} {
			vote := strings.ToLower(label)
			if vote == poll.Vote {
				label = "[" + label + "]"
			}
			if several || poll.Ballot || vote != "abstain" {
				q.actions = append(q.actions, action{vote[:1], label, r.doing(member.Vote{Poll: poll.ID, Vote: vote})})
			}
		}
	}
	if poll.Initiator == r.snap.Me {
		q.actions = append(q.actions, action{"w", "Withdraw", r.doing(member.Withdraw{Poll: poll.ID})})
		if !several && !poll.Asked {
			q.text, q.standing = "You asked: "+poll.Label, "no answer yet"
		}
	}
	if poll.Source != "" {
		q.readAs = "Read it"
	}
	return q
}

func voters(t member.Tally) int { return t.Yes + t.No + t.Abstain + t.NoReply }

// tally writes the count of a vote. Silent is the word for those who have not answered.
func tally(t member.Tally, silent string) string {
	text := fmt.Sprintf("%d yes, %d no", t.Yes, t.No)
	if t.Abstain > 0 {
		text += fmt.Sprintf(", %d abstain", t.Abstain)
	}
	if t.NoReply > 0 {
		text += fmt.Sprintf(", %d %s", t.NoReply, silent)
	}
	return text
}

// readPoll shows the whole question, and the policy that it proposes.
func (r *room) readPoll(poll member.OpenPoll) {
	p := &page{marginStyle: faint}
	p.add(&entry{text: poll.Text, style: strong})
	if poll.Source != "" {
		lines := strings.Split(strings.TrimRight(poll.Source, "\n"), "\n")
		digits := len(strconv.Itoa(len(lines)))
		p.margin = digits + 1
		p.add(&entry{})
		for i, line := range lines {
			p.add(&entry{margin: fmt.Sprintf("%*d", digits, i+1), text: line})
		}
	}
	r.t.open(&reader{t: r.t, title: poll.Label + ", from " + r.name(poll.Initiator), page: p, opener: "r"})
}

func (r *room) openPolicyMenu() {
	r.t.openMenu("Policy: "+r.snap.Policy, func() (items []menuItem) {
		for _, item := range r.snap.Menu {
			items = append(items, r.pollItem(item, ""))
		}
		return items
	})
}

// pollItem starts a poll from a menu. If about is not empty, it is the first
// argument that names a member.
func (r *room) pollItem(item member.Item, about member.ID) menuItem {
	asks := len(item.Args) > 1 || len(item.Args) == 1 && about == ""
	return menuItem{label: item.Label, help: item.Help, asks: asks, unavailable: item.Unavailable, do: func() {
		f := r.pollForm(item, about)
		if asks {
			r.t.open(f)
		} else {
			r.t.succeeded(f.submit())
		}
	}}
}

func (r *room) pollForm(item member.Item, about member.ID) *form {
	f := &form{t: r.t, title: item.Label, verb: "Start"}
	for _, arg := range item.Args {
		first := ""
		if arg.Kind == "member" && about != "" {
			first, about = string(about), ""
		}
		f.fields = append(f.fields, r.argField(arg).ready(first))
	}
	f.submit = func() error {
		args := member.Vars{}
		for i, arg := range item.Args {
			value, err := arg.Parse(f.fields[i].answer().value)
			if err != nil {
				return err
			}
			if value != (member.Value{}) {
				args[arg.Name] = value
			}
		}
		return r.client.Do(member.Poll{Label: item.Label, Args: args})
	}
	return f
}

func (r *room) argField(arg member.Arg) *field {
	f := &field{name: arg.Name, check: func(answer string) error {
		_, err := arg.Parse(answer)
		return err
	}}
	choices := func() (options []option) {
		for _, choice := range arg.Choices {
			options = append(options, option{value: choice, label: choice})
		}
		return options
	}
	switch arg.Kind {
	case "member":
		f.options, f.hint = func() []option { return r.memberOptions(true) }, "Pick a member, or type part of a name."
	case "choice":
		f.options = choices
	case "policy":
		f.options, f.free, f.hint = choices, true, "Pick a shipped policy, or type the path of a Lua file."
	case "number":
		f.hint = "A number."
	}
	if width(arg.Prompt) > labelCells {
		f.hint = arg.Prompt
	} else {
		f.name = cmp.Or(arg.Prompt, arg.Name)
	}
	if required := f.options; arg.Optional && required != nil {
		f.options = func() []option { return append([]option{{label: "(not given)"}}, required()...) }
	} else if arg.Optional {
		f.hint = strings.TrimSpace(f.hint + " May be left empty.")
	}
	return f
}
