package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

const (
	// settleTime is how long the members have to agree once a schedule's faults
	// are over, still under loss.
	settleTime = 15 * time.Second
	// idleBudget is the control traffic that an idle session may have, in
	// bits a second.
	idleBudget = 32000
)

// Name returns the name of a generated member. The first is the creator.
func Name(i int) string { return fmt.Sprint("m", i) }

// Gather starts size members, the creator first, and waits until they are
// ready and have heard each other.
func (s *Sim) Gather(size int) []*Node {
	for range size {
		s.Join(Name(len(s.nodes)))
	}
	s.Run(4*time.Second + time.Duration(size)*10*ms)
	return s.Running()
}

// Chaos runs a random schedule: members who do whatever their menus offer,
// while the network and their hosts fail in every way that the simulator knows.
// It then mends all but the loss, and checks how things end. The config's
// creator, access and link are chosen here, and so is the size if it is zero.
// Members propose the policies that are named, if any.
func Chaos(config Config, size int, policies ...string) *Sim {
	choose := New(config)
	config.Creator, config.Link = Name(0), choose.randomLink()
	config.Access = pick(choose, []session.Access{session.Open, session.Open, session.Open, session.Ticket})
	if size == 0 {
		size = pick(choose, []int{2, 3, 3, 4, 4, 5, 5, 6, 7, 9})
	}
	s := New(config)
	s.logf("%d members, %v, %+v", size, config.Access, s.Link)
	faultTime := pick(s, []time.Duration{5, 5, 10, 20}) * time.Second
	u := users{s, faultTime, policies, map[agreement.Value][]member.Item{}}
	for i := range size {
		n := s.newNode(Name(i), Name(i))
		if s.chance(0.3) {
			n.SetClock(s.between(-time.Hour, time.Hour), 0.95+s.random.Float64()/10)
		}
		n.OnEvent = func(e member.Event) { u.react(n, e) }
		s.After(s.between(0, pick(s, []time.Duration{0, time.Second, faultTime / 2})), func() {
			if !n.Running() {
				n.Start()
			}
		})
	}
	u.keep(pick(s, []time.Duration{200 * ms, time.Second, 3 * time.Second}), u.act)
	u.keep(pick(s, []time.Duration{time.Second, 4 * time.Second, faultTime}), s.fault)
	s.Run(faultTime)
	s.Heal()
	s.Run(maxPause)
	s.Settle(settleTime)
	s.checkIdle()
	return s
}

func (s *Sim) randomLink() Link {
	return Link{
		Delay:     pick(s, []time.Duration{ms, 20 * ms, 20 * ms, 60 * ms}),
		Jitter:    pick(s, []time.Duration{0, 0, 10 * ms, 80 * ms}),
		Loss:      pick(s, []float64{0, 0.02, 0.1, 0.2, 0.3}),
		Duplicate: pick(s, []float64{0, 0, 0, 0.1}),
		Burst:     pick(s, []float64{0, 0, 0.01}),
		BurstTime: time.Second,
	}
}

const (
	maxPause = 4 * time.Second
	// maxCheckTime is more than a member can afford even in an idle conference.
	maxCheckTime = 200 * ms
)

func (s *Sim) fault() {
	n, other := pick(s, s.nodes), pick(s, s.nodes)
	switch kind := s.random.IntN(9); {
	case !n.Running():
		n.Start()
	case kind == 0:
		n.Crash()
	case kind == 1:
		n.Crash()
		n.Start()
	case kind == 2:
		n.Do(member.Quit{})
	case kind == 3 && !n.paused:
		n.Pause(s.between(0, maxPause))
	case kind == 4:
		s.Cut(n, other, s.between(0, 8*time.Second))
	case kind == 5:
		s.Heal()
	case kind == 6:
		n.Slow(s.between(0, maxCheckTime))
		s.After(s.between(0, maxPause), func() { n.Slow(0) })
	default:
		s.Partition(slices.DeleteFunc(slices.Clone(s.nodes), func(*Node) bool { return s.chance(0.5) })...)
	}
}

// checkIdle looks for a quiet spell on a clean network. The last polls may take
// a few to die down, and a policy that goes on by itself has none.
func (s *Sim) checkIdle() {
	const spell, spells = 5 * time.Second, 4
	s.Link = Link{Delay: s.Link.Delay}
	activity := func() int { return len(s.checker.records) + len(s.checker.polls) }
	before, rate := activity(), 0.0
	for range spells {
		s.Traffic = Traffic{}
		s.Run(spell)
		if rate = float64(8*s.Traffic.Bytes) / spell.Seconds(); rate <= idleBudget || activity() != before {
			return
		}
	}
	s.failf("bounded: %.0f bit/s while idle", rate)
}

// users act at random, for a time.
type users struct {
	*Sim
	until    time.Duration
	policies []string
	menus    map[agreement.Value][]member.Item // by policy
}

// keep calls f again and again, a mean of gap apart.
func (u users) keep(gap time.Duration, f func()) {
	u.After(u.between(0, 2*gap), func() {
		if u.now < u.until {
			f()
			u.keep(gap, f)
		}
	})
}

// act has one member do something, and now and then a second at the same moment.
func (u users) act() {
	for again := true; again; again = u.chance(0.25) {
		n := pick(u.Sim, u.nodes)
		if !n.Ready() {
			continue
		}
		polls := n.member.Engine().Polls()
		switch kind := u.random.IntN(20); {
		case kind < 7:
			n.Do(member.Floor{Want: kind < 5})
		case kind < 9:
			n.Bus(pick(u.Sim, []string{"speech", "silence", "hello"}))
		case kind < 11 && len(polls) > 0:
			n.Do(member.Withdraw{Poll: pick(u.Sim, polls).Poll.ID.String()})
		case kind == 11:
			n.Do(pick(u.Sim, []member.Command{member.Suspend{}, member.Resume{}, member.Resume{}}))
		default:
			u.choose(n, pick(u.Sim, u.menu(n)))
		}
	}
}

// menu returns what n's policy offers, whether or not n may have it now.
func (u users) menu(n *Node) []member.Item {
	policy := n.View().Var(agreement.VarPolicy)
	if u.menus[policy] == nil {
		u.menus[policy] = append(n.Snapshot().Menu, member.Item{Label: "no such poll"})
	}
	return u.menus[policy]
}

// sundering are the polls after which members are not meant to meet again.
var sundering = []string{"Remove Member", "End Conference"}

func (u users) choose(n *Node, item member.Item) {
	if slices.Contains(sundering, item.Label) {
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
func (u users) react(n *Node, e member.Event) {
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
