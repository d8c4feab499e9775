package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/policy"
)

// users act at random, for a time.
type users struct {
	*Sim
	until    time.Duration
	policies []string                          // that they may propose
	ruthless bool                              // they may remove members, and end the conference
	menus    map[agreement.Value][]policy.Item // by policy
}

// keep calls f again and again, a mean of gap apart.
func (u *users) keep(gap time.Duration, f func()) {
	until := u.until
	u.After(u.between(0, 2*gap), func() {
		if u.now < until {
			f()
			u.keep(gap, f)
		}
	})
}

// act has one member do something, and now and then a second at the same moment.
func (u *users) act() {
	for again := true; again; again = u.chance(0.25) {
		n := pick(u.Sim, u.nodes)
		if !n.Ready() {
			continue
		}
		polls := n.member.Engine().Polls()
		switch kind := u.random.IntN(26); {
		case kind < 7:
			n.Do(member.Floor{Want: kind < 5})
		case kind < 9:
			n.Bus(pick(u.Sim, []string{"speech", "silence", "hello"}))
		case kind == 12:
			n.Do(member.Say{Text: fmt.Sprint(sittingWord, u.sitting)})
		case kind == 13:
			n.Bus("formats", "send", "pcmu", "gsm")
			n.Bus("formats", "receive", "pcmu", "gsm")
		case kind == 14 || kind == 15:
			u.choose(n, policy.Item{Label: labelMotion, Args: []policy.Arg{{Name: "text"}}})
		case kind < 11 && len(polls) > 0:
			n.Do(member.Withdraw{Poll: pick(u.Sim, polls).Poll.ID.String()})
		case kind == 11:
			n.Do(pick(u.Sim, []member.Command{member.Suspend{}, member.Resume{}, member.Resume{}}))
		default:
			// Much is for the chair or the speaker alone.
			if other := u.byID[agreement.ID(n.View().Var(pick(u.Sim, []string{"chair", "speaker", ""})).Text())]; other != nil && other.Ready() {
				n = other
			}
			u.choose(n, pick(u.Sim, u.menu(n)))
		}
	}
}

// menu returns all that n's policy has, whether or not n may have it now.
func (u *users) menu(n *Node) []policy.Item {
	name := n.View().Var(agreement.VarPolicy)
	if u.menus[name] == nil {
		u.menus[name] = append(u.checker.policy(n, n.View()).Menu(n.View(), n.ID), policy.Item{Label: "no such poll"})
	}
	return u.menus[name]
}

// sundering are the polls after which members are not meant to meet again.
var sundering = []string{labelRemove, labelEnd}

func (u *users) choose(n *Node, item policy.Item) {
	if slices.Contains(sundering, item.Label) && !u.ruthless || item.Label == labelEnd && u.chance(0.6) {
		return
	}
	args := agreement.Vars{}
	for _, arg := range item.Args {
		switch {
		case arg.Kind == "policy" && len(u.policies) == 0:
			return
		case arg.Kind == "policy":
			args[arg.Name] = agreement.String(pick(u.Sim, u.policies))
		case arg.Kind == "member":
			args[arg.Name] = agreement.String(string(pick(u.Sim, u.nodes).ID))
		case arg.Kind == "number":
			args[arg.Name] = agreement.Number(float64(1 + u.random.IntN(5)))
		case len(arg.Choices) > 0:
			args[arg.Name] = agreement.String(pick(u.Sim, arg.Choices))
		default:
			args[arg.Name] = agreement.String(fmt.Sprint("text ", u.random.IntN(100)))
		}
	}
	n.Do(member.Poll{Label: item.Label, Args: args})
}

// react answers most queries, at once or after a while, and some of them twice.
func (u *users) react(n *Node, e member.Event) {
	switch e := e.(type) {
	case member.Query:
		for again := u.chance(0.97); again; again = u.chance(0.1) {
			vote := member.Vote{Poll: e.Poll, Vote: pick(u.Sim, []string{"yes", "yes", "yes", "yes", "yes", "no", "abstain"})}
			u.After(u.between(0, pick(u.Sim, []time.Duration{0, 0, 3 * time.Second})), func() { n.Do(vote) })
		}
	case member.Result:
		if e.Reason == string(agreement.PolicyError) {
			u.Warnings = append(u.Warnings, e.Text)
		}
	case member.Warning:
		u.logf("%s is warned: %s", n.Name, e.Text)
		u.Warnings = append(u.Warnings, e.Text)
	}
}
