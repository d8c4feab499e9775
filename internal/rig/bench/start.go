package main

import (
	"fmt"
	"time"
)

const startMilliseconds = 300

// measureStart times newcomers, each with a new key and with its audio tool.
func measureStart(l *lab, p plan) error {
	t := newTable("members already there\tmedian ms\tp99 ms")
	defer t.print()
	for _, size := range p.members {
		file, members, err := l.gather(size)
		if err != nil {
			return err
		}
		// The record that a newcomer must fetch is then not the session file's.
		if _, err := handOff(members, members[size-1], true); err != nil {
			return err
		}
		h, err := l.newHost()
		if err != nil {
			return err
		}
		var delays []time.Duration
		for round := range p.rounds {
			pause()
			began := time.Now()
			m, err := startReady(l.joinCommand(h, file, fmt.Sprint("newcomer", size, "-", round), "--in", "none", "--out", "none"))
			if err != nil {
				return err
			}
			seen, err := m.await("the conference's record", func(o observed) bool { return o.states > 0 })
			if err != nil || seen.speaker == "" {
				return fmt.Errorf("a newcomer was ready without the conference's record (%v)", err)
			}
			delays = append(delays, seen.readyAt.Sub(began))
			m.quit()
		}
		t.row("%d\t%s\t%s", size, ms(delays, 50), ms(delays, 99))
		t.atMost(fmt.Sprint(size, " members, p99 ms"), milliseconds(percentile(delays, 99)), startMilliseconds)
		closing(members, (*attendee).kill)()
	}
	return nil
}
