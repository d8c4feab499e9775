package agreement

import "github.com/ctconf/ct/agreement/internal/wire"

// Limits on what a member sends, in bytes.
const (
	MaxName     = wire.MaxName     // a member's name: 64
	MaxInfo     = wire.MaxInfo     // see [Engine.SetInfo]: 160
	MaxPersonal = wire.MaxPersonal // a member's personal variables together: 600
	MaxLabel    = wire.MaxLabel    // a poll's label, or a text's topic: 128
	MaxArgs     = wire.MaxArgs     // a poll's arguments together: 1024
	MaxText     = wire.MaxText     // see [Engine.Tell]: 4096
)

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
