package main

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
)

// rosterGrowth is how many times dearer a packet may be in the largest roster
// than in the smallest. Work in proportion to the roster would give about 100;
// caches that no longer hold it give a little.
const rosterGrowth = 3

// A packetKind has the real member receive one packet, in its nth round.
type packetKind struct {
	name, policy string
	play         func(r *rig, n int) error
}

var packetKinds = []packetKind{
	{"alive", "chaired", func(r *rig, n int) error { return r.timed(r.alive, r.nth(n)) }},
	{"newcomer's alive", "chaired", func(r *rig, _ int) error {
		m := r.add()
		defer r.dismiss(m)
		return errors.Join(r.timed(r.alive, m), expect[member.Presence](r))
	}},
	{"bye", "chaired", func(r *rig, _ int) error {
		m := r.add()
		r.receive(r.alive(m), m)
		defer r.dismiss(m)
		return errors.Join(r.timed(r.bye, m), expect[member.Presence](r))
	}},
	{"probe, answered", "chaired", func(r *rig, n int) error {
		return r.timed(func(m *synthetic) []byte { return r.probe(m, r.real.ID()) }, r.nth(n))
	}},
	{"floor request, granted", "chaired", func(r *rig, n int) error {
		err := r.timed(func(m *synthetic) []byte { return r.requestFloor(m, r.real.ID()) }, r.nth(n))
		return errors.Join(err, expect[member.State](r))
	}},
	{"vote, at the initiator", "chaired", (*rig).vote},
	{"raised hand", "round-table", func(r *rig, n int) error {
		m := r.nth(n)
		err := r.timed(func(m *synthetic) []byte { return r.raiseHand(m, n+1) }, m)
		if !slices.Contains(r.real.Engine().View().Queue("hand"), m.id) {
			return errors.New("the hand is not in the queue")
		}
		r.receive(r.alive(m), m)
		return err
	}},
}

// measurePackets times member.Member, which is all of a member but its
// sockets. Signatures are not checked: that would hide the rest.
func measurePackets(l *lab, p plan) error {
	if err := p.atLeast(3); err != nil {
		return err
	}
	heading := "mean µs"
	for _, size := range p.members {
		heading += fmt.Sprintf("\tamong %d", size)
	}
	t := newTable(heading)
	defer t.print()
	for _, kind := range packetKinds {
		row, costs := kind.name, []float64{}
		for _, size := range p.members {
			r, err := newRig(l, kind.policy, size)
			rounds := max(p.rounds, size-1) // a whole vote
			for n := 0; n < rounds && err == nil; n++ {
				err = kind.play(r, n)
			}
			if err != nil {
				return fmt.Errorf("%s among %d: %w", kind.name, size, err)
			}
			costs = append(costs, microseconds(r.spent)/float64(rounds))
			row += "\t" + figure(costs[len(costs)-1])
		}
		t.row("%s", row)
		t.atMost(kind.name+", last column ÷ first", costs[len(costs)-1]/costs[0], rosterGrowth)
	}
	t.row("signature check\t%s", figure(microseconds(signatureCheck(p.rounds))))
	return nil
}

func microseconds(d time.Duration) float64 { return d.Seconds() * 1e6 }

func signatureCheck(rounds int) time.Duration {
	key, message := keyOf(0), make([]byte, grantSize)
	public, signature := key.Public().(ed25519.PublicKey), ed25519.Sign(key, message)
	began := time.Now()
	for range rounds {
		ed25519.Verify(public, message, signature)
	}
	return time.Since(began) / time.Duration(rounds)
}

// A rig is a real chair in virtual time, among a population.
type rig struct {
	*population
	real   *member.Member
	now    time.Duration
	events []member.Event // since the last packet
	spent  time.Duration  // real time, on the timed packets

	motion agreement.Hash
}

func newRig(l *lab, policy string, size int) (*rig, error) {
	s, _, err := l.localSession("--policy", policy)
	if err != nil {
		return nil, err
	}
	key, err := home.Home(l.dir).Key(chairName)
	if err != nil {
		return nil, err
	}
	r := &rig{population: newPopulation(s)}
	r.real, err = member.New(0, member.Config{Session: s, Key: key, Epoch: 1, Name: chairName, Signer: trustingSigner{new(atomic.Bool)}})
	if err != nil {
		return nil, err
	}
	for r.record == nil {
		r.wait(time.Second)
	}
	for range size {
		m := r.add()
		r.receive(r.alive(m), m)
	}
	return r, nil
}

func (r *rig) nth(n int) *synthetic { return r.members[n%len(r.members)] }

// dismiss takes the newest member out again.
func (r *rig) dismiss(m *synthetic) {
	r.receive(r.bye(m), m)
	r.members = r.members[:len(r.members)-1]
}

// timed has a member send a packet. Its cost includes the timers that run
// before the next, so that work cannot hide by being put off.
func (r *rig) timed(compose func(*synthetic) []byte, m *synthetic) error {
	datagram, before := compose(m), r.real.Engine().Stats()
	began := time.Now()
	r.receive(datagram, m)
	r.spent += time.Since(began)
	after := r.real.Engine().Stats()
	if before.Received, before.Sent = after.Received, after.Sent; after != before {
		return fmt.Errorf("the packet was dropped: %+v", after)
	}
	return nil
}

func (r *rig) receive(datagram []byte, from *synthetic) {
	r.events = r.events[:0]
	r.real.Receive(r.now, datagram, from.address)
	r.drain()
	r.wait(arrivalGap)
}

func (r *rig) wait(d time.Duration) {
	end := r.now + d
	for due := r.real.Deadline(); due <= end; due = r.real.Deadline() {
		r.now = max(r.now, due)
		r.real.Tick(r.now)
		r.drain()
	}
	r.now = end
}

func (r *rig) drain() {
	out := r.real.Drain()
	for _, datagram := range out.Datagrams {
		r.hear(datagram)
	}
	r.events = append(r.events, out.Events...)
	for _, event := range out.Events {
		if query, ok := event.(member.Query); ok {
			r.real.Do(r.now, member.Vote{Poll: query.Poll, Vote: "yes"}) // its failure shows in the events
			r.drain()
		}
	}
}

func expect[E member.Event](r *rig) error {
	if !slices.ContainsFunc(r.events, func(e member.Event) bool { _, ok := e.(E); return ok }) {
		return fmt.Errorf("no %T among the events %v", *new(E), r.events)
	}
	return nil
}

// vote is a vote on the real member's motion. All but one vote, so that it
// stays open to be counted, and then it is withdrawn.
func (r *rig) vote(n int) error {
	voters := r.members[1:]
	if n%len(voters) == 0 {
		r.wait(time.Second) // for everyone to count as a voter
		r.real.Do(r.now, member.Poll{Label: proposeMotion, Args: member.Vars{"text": agreement.String("adjourn")}})
		r.drain()
		polls := r.real.Engine().Polls()
		if len(polls) != 1 {
			return fmt.Errorf("the motion did not open: %v", r.events)
		}
		r.motion = polls[0].Poll.ID
	}
	err := r.timed(func(m *synthetic) []byte { return r.voteYes(m, r.motion) }, voters[n%len(voters)])
	if err != nil || (n+1)%len(voters) != 0 {
		return err
	}
	if polls := r.real.Engine().Polls(); len(polls) != 1 || polls[0].Poll.Tally.Yes != len(voters)+1 {
		return fmt.Errorf("%d votes were cast, but the open polls are %v", len(voters)+1, polls)
	}
	return r.real.Do(r.now, member.Withdraw{Poll: r.motion.String()})
}
