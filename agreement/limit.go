package agreement

import "time"

// A rate allows one unit each period, and burst units at once.
type rate struct {
	period time.Duration
	burst  int
}

// A bucket meters use at a rate. Its value is when it is full again, so the
// zero bucket is full.
type bucket instant

func (b *bucket) take(now instant, r rate, units int) bool {
	full := max(instant(*b), now).add(r.period * time.Duration(units))
	if full > now.add(r.period*time.Duration(r.burst)) {
		return false
	}
	*b = bucket(full)
	return true
}

func (b *bucket) refund(r rate) { *b -= bucket(r.period) }

// A recentSet remembers at least the last recentSetSize hashes that were
// added, and at most twice as many.
type recentSet struct{ newer, older map[Hash]bool }

const recentSetSize = 1024

func (s *recentSet) add(h Hash) {
	if s.newer == nil || len(s.newer) >= recentSetSize {
		s.newer, s.older = map[Hash]bool{}, s.newer
	}
	s.newer[h] = true
}

func (s *recentSet) has(h Hash) bool { return s.newer[h] || s.older[h] }

// A replayWindow remembers which of a sender's last 64 sequence numbers have
// been seen. Anything older counts as seen.
type replayWindow struct{ newest, mask uint64 }

func (w *replayWindow) seen(sequence uint64) bool {
	age := w.newest - sequence
	return sequence <= w.newest && (age >= 64 || w.mask>>age&1 == 1)
}

func (w *replayWindow) mark(sequence uint64) {
	if sequence > w.newest {
		w.mask <<= sequence - w.newest
		w.newest = sequence
	}
	w.mask |= 1 << (w.newest - sequence)
}

// hoarder returns the index of the oldest item of whoever owns the most. A
// full table that evicts it cannot be flushed by one sender.
func hoarder[T any](items []T, owner func(T) ID) int {
	owned, most := map[ID]int{}, 0
	for _, item := range items {
		owned[owner(item)]++
	}
	for i, item := range items {
		if owned[owner(item)] > owned[owner(items[most])] {
			most = i
		}
	}
	return most
}
