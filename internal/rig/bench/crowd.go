package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// crowdBatch is how many processes start together. Each newcomer has everyone
// announce, and all of them check every signature on this machine's cores.
const crowdBatch = 10

// measureCrowd runs real processes, each on a host of its own.
func measureCrowd(l *lab, p plan) error {
	if err := p.atLeast(3); err != nil {
		return err
	}
	t := newTable("processes\tfigure\tvalue")
	defer t.print()
	for _, size := range p.members {
		_, members, err := l.gather(size)
		if err != nil {
			return err
		}
		turn := 0
		for _, name := range []string{nameNoVote, nameOneVoter} {
			var delays []time.Duration
			for range p.rounds {
				pause()
				turn = turn%(size-1) + 1
				delay, err := handOff(members, members[turn], name == nameNoVote)
				if err != nil {
					return err
				}
				delays = append(delays, delay)
			}
			t.row("%d\t%s\tmedian %s ms, p99 %s ms", size, name, ms(delays, 50), ms(delays, 99))
		}
		report, err := carryMotion(members)
		if err != nil {
			return err
		}
		t.row("%d\ta motion\t%s", size, report)
		kilobits, packets, err := l.trafficRate(p.window)
		if err != nil {
			return err
		}
		t.row("%d\tidle traffic\t%s kbit/s, %s packets/s", size, figure(kilobits), figure(packets))
		losses := 0
		for _, m := range members {
			losses += m.observed().losses
		}
		t.row("%d\tmembers wrongly found lost\t%d", size, losses)
		t.atMost(fmt.Sprint(size, " processes, idle kbit/s"), kilobits, idleBudget)
		closing(members, (*attendee).kill)()
	}
	return nil
}

// gather starts an announced conference, whose first member is the chair.
func (l *lab) gather(size int) (file string, members []*attendee, err error) {
	if file, err = l.session("--announce"); err != nil {
		return "", nil, err
	}
	for i := range size {
		h, err := l.newHost()
		if err != nil {
			return "", nil, err
		}
		m, err := startAttendee(l.joinCommand(h, file, memberName(i), "--no-audio"))
		if err != nil {
			return "", nil, err
		}
		if members = append(members, m); i%crowdBatch == 0 || i == size-1 {
			if _, err := awaitAll(members, "everyone is present", func(o observed) bool { return o.id != "" && o.others == i }); err != nil {
				return "", nil, err
			}
		}
	}
	time.Sleep(settling)
	return file, members, nil
}

func awaitAll(members []*attendee, what string, holds func(observed) bool) (all []observed, err error) {
	for _, m := range members {
		seen, err := m.await(what, holds)
		if err != nil {
			return nil, err
		}
		all = append(all, seen)
	}
	return all, nil
}

// handOff has the chair give the floor, or else the speaker ask for it.
func handOff(members []*attendee, speaker *attendee, given bool) (time.Duration, error) {
	id, began := speaker.observed().id, time.Now()
	if given {
		members[0].poll(giveFloor, map[string]string{"who": id})
	} else {
		speaker.poll(requestFloor, nil)
	}
	all, err := awaitAll(members, "the new speaker", func(o observed) bool { return o.speaker == id })
	if err != nil {
		return 0, err
	}
	return lastState(all).Sub(began), nil
}

func lastState(all []observed) time.Time {
	return slices.MaxFunc(all, func(a, b observed) int { return a.stateAt.Compare(b.stateAt) }).stateAt
}

// carryMotion puts a motion to everyone, and reports when all hold the decision.
func carryMotion(members []*attendee) (report string, err error) {
	var before []observed
	for _, m := range members {
		before = append(before, m.observed())
	}
	began := time.Now()
	members[1].poll(proposeMotion, map[string]string{"text": "adjourn"})
	mover, err := members[1].await("the vote ends", func(o observed) bool { return o.ballot.Poll != "" })
	if err != nil || !mover.ballot.Passed {
		return "", cmp.Or(err, fmt.Errorf("the motion failed: %s", mover.ballot.Reason))
	}
	var all []observed
	for i, m := range members {
		seen, err := m.await("the motion is in the record", func(o observed) bool { return o.states > before[i].states })
		if err != nil {
			return "", err
		}
		all = append(all, seen)
	}
	time.Sleep(settling)
	shown := 0
	for _, m := range members {
		shown += m.observed().carried
	}
	return fmt.Sprintf("%d ayes, held by all after %s ms, shown as carried by %d", mover.ballot.Yes, figure(milliseconds(lastState(all).Sub(began))), shown), nil
}

// trafficRate watches the wire for a while, and returns its load each second.
func (l *lab) trafficRate(window time.Duration) (kilobits, packets float64, err error) {
	began := time.Now()
	bytesBefore, packetsBefore, err := l.traffic()
	if err != nil {
		return 0, 0, err
	}
	time.Sleep(window)
	bytesAfter, packetsAfter, err := l.traffic()
	seconds := time.Since(began).Seconds()
	return float64(bytesAfter-bytesBefore) * 8 / 1000 / seconds, float64(packetsAfter-packetsBefore) / seconds, err
}
