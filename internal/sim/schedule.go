package sim

import (
	"fmt"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/policy"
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
// The session is not closed, and nobody is removed, so that it can go on.
func Chaos(config Config, size int) *Sim {
	choose := New(config)
	config.Access = pick(choose, []session.Access{session.Open, session.Open, session.Open, session.Ticket})
	u := newUsers(choose, config, size)
	u.sit()
	u.checkIdle()
	return u.Sim
}

// Series is [Chaos] with nothing left out: a session of any access and version,
// which may meet several times, and whose members may remove each other, end it,
// and propose the policies that are named.
func Series(config Config, size int, policies ...string) *Sim {
	choose := New(config)
	config.Access = pick(choose, []session.Access{session.Open, session.Open, session.Ticket, session.Closed, session.Closed})
	if choose.chance(0.12) {
		config.Version = 1
	}
	u := newUsers(choose, config, size)
	u.policies, u.ruthless = policies, true
	u.Covered.add(fmt.Sprint("session: ", config.Access))
	u.Covered.add(fmt.Sprint("session: version ", u.session.Version))
	for _, n := range u.nodes[1:] {
		if config.Access == session.Closed && u.chance(0.7) {
			u.session.Admitted = append(u.session.Admitted, string(n.ID))
		}
	}
	for sittings := pick(u.Sim, []int{1, 1, 2, 3}); ; {
		if u.sit(); u.err != nil {
			return u.Sim
		}
		if sittings--; sittings == 0 {
			u.checkIdle()
			return u.Sim
		}
		u.Adjourn()
		for _, n := range u.nodes {
			if u.chance(0.15) {
				n.Forget()
			}
		}
	}
}

func newUsers(choose *Sim, config Config, size int) *users {
	config.Creator, config.Link = Name(0), choose.randomLink()
	if size == 0 {
		size = pick(choose, []int{2, 3, 3, 4, 4, 5, 5, 6, 7, 9})
	}
	u := &users{Sim: New(config), menus: map[agreement.Value][]policy.Item{}}
	u.logf("%d members, %v, version %d, %+v", size, config.Access, u.session.Version, u.Link)
	for i := range size {
		n := u.newNode(Name(i), Name(i))
		if u.chance(0.3) {
			n.SetClock(u.between(-time.Hour, time.Hour), 0.95+u.random.Float64()/10)
		}
		n.OnEvent = func(e member.Event) { u.react(n, e) }
	}
	return u
}

// sit holds one sitting.
func (u *users) sit() {
	faultTime := pick(u.Sim, []time.Duration{5, 5, 10, 20}) * time.Second
	u.until = u.now + faultTime
	for _, n := range u.nodes {
		if u.sitting > 0 && u.chance(0.15) {
			continue // absent, unless a fault starts it
		}
		u.After(u.between(0, pick(u.Sim, []time.Duration{0, time.Second, faultTime / 2})), func() {
			if !n.Running() {
				n.Start()
			}
		})
	}
	if u.sitting > 0 && u.session.Version > 1 {
		u.After(u.between(0, faultTime/2), u.Replay)
	}
	u.keep(pick(u.Sim, []time.Duration{200 * ms, time.Second, 3 * time.Second}), u.act)
	u.keep(pick(u.Sim, []time.Duration{time.Second, 4 * time.Second, faultTime}), u.fault)
	u.Run(faultTime)
	u.Heal()
	u.Run(maxPause)
	u.Settle(settleTime)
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
