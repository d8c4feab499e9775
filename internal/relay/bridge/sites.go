package bridge

import (
	"maps"
	"time"
)

const (
	// staleAfter is how much later than usual media may arrive. It lets one
	// fast retransmission cross a continent; beyond it a playout buffer has
	// given up, or would grow until talk is awkward.
	staleAfter = 200 * time.Millisecond
	// The usual delay is let rise by 1 part in delayCreep of the time that
	// passes, which covers any clock's drift and in the end a longer route.
	delayCreep = 100
	// siteMemory is far longer than any queue on the way holds a packet.
	siteMemory = 5 * time.Minute
)

// sites is what is known of the relays that publish on the broker.
type sites map[ID]site

type site struct {
	heard time.Duration
	// The least delay seen, and when. It includes the difference between the
	// two clocks, so only changes in it mean anything.
	least, leastAt time.Duration
}

// arrive notes an envelope, and returns how long it has spent in queues.
func (all sites) arrive(now time.Duration, relay ID, sent time.Duration) (queued time.Duration) {
	s, known := all[relay]
	delay := now - sent
	queued = delay - s.least - (now-s.leastAt)/delayCreep
	if !known || queued < 0 {
		s.least, s.leastAt, queued = delay, now, 0
	}
	s.heard = now
	if known || len(all) < maxRelays {
		all[relay] = s
	}
	return queued
}

func (all sites) active(now time.Duration, relay ID) bool {
	s, known := all[relay]
	return known && now-s.heard < holdTime
}

// retire notes that a relay has stopped forwarding.
func (all sites) retire(now time.Duration, relay ID) {
	if s, known := all[relay]; known {
		s.heard = min(s.heard, now-holdTime)
		all[relay] = s
	}
}

func (all sites) sweep(now time.Duration) {
	maps.DeleteFunc(all, func(_ ID, s site) bool { return now-s.heard > siteMemory })
}
