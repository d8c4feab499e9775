package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Rounds are this far apart, give or take half, so that they fall on every
	// phase of the contenders' own timers.
	roundGap = 200 * time.Millisecond
	// roundPatience ends a round that will never reach every member, as gossip may not.
	roundPatience = 5 * time.Second
	// memberRest, for each member, lets what follows a hand-off die away.
	memberRest = time.Millisecond / 2
	// In a larger group than this, checking the idle traffic for every member would
	// fill two cores. Signatures are then checked only during a round.
	maxAlwaysChecked = 200
)

// Targets, as multiples of the medians.
const (
	noVoteToLimit   = 1.3
	oneVoterToLimit = 3
	serfToNoVote    = 30
)

// A contender hands the floor to a speaker in a group whose members, numbered
// from 0, are all in this process.
type contender struct {
	name    string
	handOff func(speaker int) error
}

// A group is gathered for some contenders. Each member tells the finish line
// when it has applied a hand-off.
type group struct {
	contenders []contender
	close      func()
}

const (
	nameLimit    = "limit: signed multicast"
	nameBusy     = "limit, with idle traffic"
	nameNoVote   = "ct, no vote"
	nameOneVoter = "ct, one voter"
	nameNATS     = "NATS, signed"
	nameSerf     = "Serf, signed"
)

// The limit comes first, since the others are shown as multiples of it.
var gatherers = []func(l *lab, size int, finish *finishLine) (group, error){gatherLimit, gatherBusyLimit, gatherCT, gatherNATS, gatherSerf}

func measureHandOff(l *lab, p plan) error {
	if err := p.atLeast(3); err != nil {
		return err
	}
	for _, size := range p.members {
		if err := compareHandOffs(l, size, p.rounds); err != nil {
			return err
		}
	}
	return nil
}

func compareHandOffs(l *lab, size, rounds int) error {
	t := newTable(fmt.Sprint(size, " members\tmedian ms\tp99 ms\tmedian ÷ limit\trounds unfinished"))
	defer t.print()
	medians := map[string]float64{}
	// One group at a time, so that none pays for another's idle traffic.
	for _, gather := range gatherers {
		finish := &finishLine{}
		g, err := gather(l, size, finish)
		if err != nil {
			return err
		}
		runtime.GC() // what the last group left is not this one's to collect
		for _, c := range g.contenders {
			delays, err := finish.race(c, size, rounds)
			if err != nil {
				return fmt.Errorf("%s among %d: %w", c.name, size, err)
			}
			medians[c.name] = milliseconds(median(delays))
			t.row("%s\t%s\t%s\t%s\t%d", c.name, ms(delays, 50), ms(delays, 99), figure(medians[c.name]/medians[nameLimit]), rounds-len(delays))
		}
		finish.timing.Store(false)
		g.close()
	}
	t.atMost("no vote ÷ limit", medians[nameNoVote]/medians[nameLimit], noVoteToLimit)
	t.atMost("one voter ÷ limit", medians[nameOneVoter]/medians[nameLimit], oneVoterToLimit)
	if serf, measured := medians[nameSerf]; measured {
		t.atLeast("Serf ÷ no vote", serf/medians[nameNoVote], serfToNoVote)
	}
	return nil
}

// A finishLine notes when the last member has applied a hand-off.
type finishLine struct {
	mu      sync.Mutex
	speaker int
	waiting map[int]bool
	crossed chan time.Time

	// timing is set while signatures must be checked.
	timing atomic.Bool
}

// applied ignores repeats, and stragglers from an earlier round.
func (f *finishLine) applied(member, speaker int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if speaker == f.speaker && f.waiting[member] {
		if delete(f.waiting, member); len(f.waiting) == 0 {
			f.crossed <- time.Now()
		}
	}
}

// next begins a round, in which the floor goes to the next member but the
// first. That one is the chair, who would need no vote.
func (f *finishLine) next(size int) (speaker int, crossed <-chan time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.speaker, f.waiting, f.crossed = f.speaker%(size-1)+1, map[int]bool{}, make(chan time.Time, 1)
	for member := range size {
		f.waiting[member] = true
	}
	return f.speaker, f.crossed
}

// race returns the delays of the rounds that reached every member.
func (f *finishLine) race(c contender, size, rounds int) (delays []time.Duration, err error) {
	for range rounds {
		speaker, crossed := f.next(size)
		f.timing.Store(size <= maxAlwaysChecked)
		pause()
		time.Sleep(time.Duration(size) * memberRest)
		f.timing.Store(true)
		began := time.Now()
		if err := c.handOff(speaker); err != nil {
			return nil, err
		}
		select {
		case ended := <-crossed:
			delays = append(delays, ended.Sub(began))
		case <-time.After(roundPatience):
		}
	}
	if len(delays) == 0 {
		return nil, errors.New("no round reached every member")
	}
	return delays, nil
}

func pause() { time.Sleep(roundGap/2 + rand.N(roundGap)) }
