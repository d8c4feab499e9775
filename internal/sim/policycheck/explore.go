package policycheck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/sim"
	"github.com/ctconf/ct/policy"
)

const (
	explorers = 4 // members: enough for a chair, a speaker and a majority without either
	// settleTime lets members find that one has gone, and act on it.
	settleTime = 10 * time.Second
	// lastChance is how long a timer may take to free the floor.
	lastChance = 5 * time.Minute
)

// Explore runs so many simulated conferences of random users and faults. After
// each, whoever is heard crashes, and the others do all they can to be heard.
// The error tells of a fault in the code, or of a floor that nobody can get. If
// that takes the loss of the creator, it is only a warning. So is a broken
// guarantee, which is seldom the policy's doing.
func Explore(ctx context.Context, bundle []byte, runs int) (warning string, err error) {
	p, err := policy.Load(bundle, cast[0])
	if err != nil {
		return "", err
	}
	config := sim.Config{Policy: bundle, MockSignatures: true}
	calm := newExploration(sim.NewLab(config, explorers, 0).Sim, p)
	// A policy that only takes votes has no floor to lose.
	hasFloor := calm.floorCanBeHad()
	if warning, err = calm.finish(hasFloor); err != nil {
		return "", err
	}
	if !hasFloor && p.HasMedia() {
		warning = "no way was found for anyone to be heard"
	}

	for config.Seed = 1; config.Seed <= uint64(runs) && ctx.Err() == nil; config.Seed++ {
		also, err := newExploration(sim.Chaos(config, explorers), p).finish(hasFloor)
		if err != nil {
			return "", fmt.Errorf("%w (in random conference %d)", err, config.Seed)
		}
		warning = cmp.Or(warning, also)
	}
	return warning, ctx.Err()
}

// An exploration is a conference on a sound network, in which all say yes.
type exploration struct {
	*sim.Sim
	policy    *policy.Policy // for its menu
	warnings  []string
	newcomers int
}

func newExploration(s *sim.Sim, p *policy.Policy) *exploration {
	x := &exploration{Sim: s, policy: p, warnings: s.Warnings}
	s.Link = sim.Link{Delay: sim.Tau}
	x.refill()
	return x
}

// refill replaces the members who have gone, and lets things settle.
func (x *exploration) refill() {
	for len(x.Running()) < explorers {
		x.Join(sim.Name(explorers + x.newcomers))
		x.newcomers++
	}
	for _, n := range x.Running() {
		n.OnEvent = func(e member.Event) {
			switch e := e.(type) {
			case member.Query:
				_ = n.Do(member.Vote{Poll: e.Poll, Vote: "yes"}) // the poll may have closed
			case member.Warning:
				x.warnings = append(x.warnings, e.Text)
			case member.Result:
				x.warnings = append(x.warnings, e.Text)
			}
		}
		_ = n.Do(member.Resume{}) // it may not be on hold
	}
	x.Run(settleTime)
}

// fault finds an error of the policy's in what a member told its user.
var fault = regexp.MustCompile("^" + member.PolicyFault + `(.*)| failed: ([^:]+:\d+: .*)`)

// finish ends the exploration, and says what it has found.
func (x *exploration) finish(hasFloor bool) (warning string, err error) {
	if hasFloor {
		warning, err = x.loseSpeakers()
	}
	for _, told := range x.warnings {
		if match := fault.FindStringSubmatch(told); match != nil {
			return "", errors.New(match[1] + match[2])
		}
	}
	if x.Err() != nil {
		return fmt.Sprintf("a simulated conference broke a guarantee %v; ct sim --policy looks further", x.Err()), nil
	}
	return warning, err
}

func isCreator(n *sim.Node) bool { return n.Name == sim.Name(0) }

// heard returns the members whom another hears.
func (x *exploration) heard() []*sim.Node {
	running := x.Running()
	return slices.DeleteFunc(x.Running(), func(n *sim.Node) bool {
		return !n.Hears(n) || !slices.ContainsFunc(running, func(other *sim.Node) bool { return other != n && other.Hears(n) })
	})
}

// loseSpeakers crashes a member who is heard, the creator, and again one who is
// heard. Each time, someone must be able to get the floor.
func (x *exploration) loseSpeakers() (warning string, err error) {
	nobody := func() []*sim.Node { return nil }
	speaker := func() []*sim.Node { return slices.DeleteFunc(x.heard(), isCreator) }
	creator := func() []*sim.Node {
		return slices.DeleteFunc(x.Running(), func(n *sim.Node) bool { return !isCreator(n) })
	}
	for _, victims := range []func() []*sim.Node{nobody, speaker, creator, speaker} {
		if victims := victims(); len(victims) > 0 {
			victims[0].Crash()
			x.refill()
		}
		switch had := x.floorCanBeHad(); {
		case len(x.Running()) < 2: // the policy may have ended the conference
			return "", nil
		case !had && len(creator()) == 0:
			return `once the creator has gone, nobody can get the floor again; the module "chair" gives a chair a successor`, nil
		case !had:
			return "", fmt.Errorf("%s.lua:1: nobody can ever get the floor again once %s; add a poll that frees it", x.policy.Name(), x.describeRecord())
		}
	}
	return "", nil
}

func (x *exploration) describeRecord() string {
	view := x.Running()[0].View()
	var vars []string
	for _, name := range slices.Sorted(maps.Keys(x.policy.Vars())) {
		text := memberID.ReplaceAllStringFunc(view.Var(name).String(), func(quoted string) string {
			if view.Present(agreement.ID(strings.Trim(quoted, `"`))) {
				return "a member"
			}
			return "a member who has gone"
		})
		vars = append(vars, name+" is "+text)
	}
	return cmp.Or(strings.Join(vars, " and "), "the speaker has gone")
}

var memberID = regexp.MustCompile(`"[a-z2-7]{24}"`)

// floorCanBeHad has the members try everything, until one of them is heard.
// The creator comes last, so that if another can be the speaker, another is.
func (x *exploration) floorCanBeHad() bool {
	const pause = 500 * time.Millisecond
	someoneIsHeard := func() bool { return len(x.heard()) > 0 }
	for _, wait := range []time.Duration{pause, settleTime, lastChance, pause} {
		for _, n := range slices.Backward(x.Running()) {
			for _, attempt := range x.attempts(n) {
				if someoneIsHeard() {
					return true
				}
				attempt()
				x.Run(pause)
			}
		}
		if _, ok := x.Until(wait, someoneIsHeard); ok {
			return true
		}
	}
	return false
}

// attempts lists what n can do, for itself or for another member.
func (x *exploration) attempts(n *sim.Node) []func() {
	if !n.Ready() {
		return nil
	}
	attempts := []func(){
		func() { _ = n.Do(member.Floor{Want: true}) },
		func() { n.Bus("speech") },
	}
	running := x.Running()
	for _, item := range x.policy.Menu(n.View(), n.ID) {
		if item.Hidden || takes(item, policy.ArgPolicy) {
			continue
		}
		for _, whom := range slices.Backward(running) {
			poll := member.Poll{Label: item.Label, Args: sampleArgs(item, whom.ID, agreement.Hash{})}
			changes, _ := x.policy.Changes(n.View(), agreement.Poll{Label: poll.Label, Initiator: n.ID, Args: poll.Args})
			if !changes["ended"].Bool() && len(changes[agreement.VarRemoved].List()) == 0 {
				attempts = append(attempts, func() { _ = n.Do(poll) }) // being refused is one way to find out
			}
			if !takes(item, policy.ArgMember) {
				break
			}
		}
	}
	return attempts
}

func takes(item policy.Item, kind policy.ArgKind) bool {
	return slices.ContainsFunc(item.Args, func(arg policy.Arg) bool { return arg.Kind == kind })
}
