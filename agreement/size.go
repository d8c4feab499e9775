package agreement

import (
	"slices"
	"time"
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
type sizeReports struct {
	latest []sizeReport
	median int
}

type sizeReport struct {
	from ID
	size int
	at   instant
}

func (e *Engine) noteSize(from ID, size int) {
	s := &e.sizes
	s.latest = slices.DeleteFunc(s.latest, func(r sizeReport) bool {
		return r.from == from || e.since(r.at) > sizeMemory
	})
	if len(s.latest) == sizeSample {
		s.latest = slices.Delete(s.latest, 0, 1)
	}
	s.latest = append(s.latest, sizeReport{from, size, e.now})
	e.weighSizes()
}

// weighSizes counts this member's own roster as one report, and takes the
// lower median, so that a lone liar cannot move it.
func (e *Engine) weighSizes() {
	sizes := append(make([]int, 0, sizeSample+1), e.count())
	for _, r := range e.sizes.latest {
		sizes = append(sizes, r.size)
	}
	slices.Sort(sizes)
	e.sizes.median = sizes[(len(sizes)-1)/2]
}

// forgetSize is called when a member goes. Each report then counts one too
// many, until its sender notices as well.
func (e *Engine) forgetSize(id ID) {
	e.sizes.latest = slices.DeleteFunc(e.sizes.latest, func(r sizeReport) bool { return r.from == id })
	for i := range e.sizes.latest {
		e.sizes.latest[i].size--
	}
	e.weighSizes()
}

// size returns the best guess at how many members there are.
func (r *roster) size() int { return max(r.count(), r.sizes.median) }

// unheard returns how many members this one has yet to hear of. Rosters always
// differ a little, so a shortfall of under a tenth is none.
func (r *roster) unheard() int {
	if short := r.size() - r.count(); short*10 > r.size() {
		return short
	}
	return 0
}
