package presence

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
)

const (
	// sizeSample is how many members' word on the group's size is weighed.
	sizeSample = 15
	// sizeMemory is how long that word is good for. Several members announce
	// in this time however large the group is.
	sizeMemory = 3 * time.Second
)

// sizeReports are the roster sizes that other members last announced. They
// tell a newcomer how large the group is long before it has heard everyone.
type sizeReports[ID ~string] struct {
	latest []sizeReport[ID]
	median int
}

type sizeReport[ID ~string] struct {
	from ID
	size int
	at   timing.Instant
}

func (r *Roster[ID]) noteSize(from ID, size int) {
	s := &r.sizes
	s.latest = slices.DeleteFunc(s.latest, func(old sizeReport[ID]) bool {
		return old.from == from || r.clock.Since(old.at) > sizeMemory
	})
	if len(s.latest) == sizeSample {
		s.latest = slices.Delete(s.latest, 0, 1)
	}
	s.latest = append(s.latest, sizeReport[ID]{from, size, r.clock.Now()})
	r.weighSizes()
}

// weighSizes counts this member's own roster as one report, and takes the
// lower median, so that a lone liar cannot move it.
func (r *Roster[ID]) weighSizes() {
	sizes := append(make([]int, 0, sizeSample+1), r.Count())
	for _, report := range r.sizes.latest {
		sizes = append(sizes, report.size)
	}
	slices.Sort(sizes)
	r.sizes.median = sizes[(len(sizes)-1)/2]
}

// forgetSize is called when a member goes. Each report then counts one too
// many, until its sender notices as well.
func (r *Roster[ID]) forgetSize(id ID) {
	r.sizes.latest = slices.DeleteFunc(r.sizes.latest, func(old sizeReport[ID]) bool { return old.from == id })
	for i := range r.sizes.latest {
		r.sizes.latest[i].size--
	}
	r.weighSizes()
}

// Size returns the best guess at how many members there are.
func (r *Roster[ID]) Size() int { return max(r.Count(), r.sizes.median) }

// Unheard returns how many members this one has yet to hear of. Rosters always
// differ a little, so a shortfall of under a tenth is none.
func (r *Roster[ID]) Unheard() int {
	if short := r.Size() - r.Count(); short*10 > r.Size() {
		return short
	}
	return 0
}
