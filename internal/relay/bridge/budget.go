package bridge

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

const (
	// burstTime is how much of its rate a bucket holds. Video gets under half
	// of that, which is still a key frame.
	burstTime = time.Second
	// minBurst leaves room for a full datagram in each class at the lowest rates.
	minBurst = 8 << 10
	// headerBytes of IPv4 and UDP count towards every rate.
	headerBytes = 28
	bytesInKbit = 125
)

// A packet passes only if it leaves a share of the bucket: its class's floor
// for the best placed session, and up to floorSpan more for the worst. Under
// pressure the level sinks to the floor of the first traffic that cannot all
// fit, and all that is better placed is untouched.
var floors = [Classes]float64{VideoClass: 0.5, AudioClass: 0.2, ControlClass: 0}

const floorSpan = 0.2

// A Spec is a session's flow specification.
type Spec struct {
	Title      string
	Rate       int // kbit/s to reserve in each direction; 0 takes what is left
	Precedence int
}

// Admit decides which sessions a relay of maxRate kbit/s carries, and returns
// for each nil or the reason against it. A higher precedence goes first, and
// then the order given: with the sessions being carried listed first, only a
// higher precedence pre-empts one. A maxRate of 0 is no limit.
func Admit(maxRate int, specs []Spec) []error {
	order := make([]int, len(specs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(specs[b].Precedence, specs[a].Precedence) })
	refusals, left := make([]error, len(specs)), maxRate
	var last Spec // the least of those that hold a reservation
	for _, i := range order {
		switch s := specs[i]; {
		case maxRate == 0 || s.Rate == 0:
		case s.Rate <= left:
			left, last = left-s.Rate, s
		case s.Rate > maxRate:
			refusals[i] = fmt.Errorf("it needs %d kbit/s and --max-rate is %d; raise that, or give the session a lower rate", s.Rate, maxRate)
		default:
			refusals[i] = fmt.Errorf("it needs %d kbit/s at precedence %d, and only %d of %d are left after %q at precedence %d; "+
				"raise --max-rate or the session's precedence", s.Rate, s.Precedence, left, maxRate, last.Title, last.Precedence)
		}
	}
	return refusals
}

// A bucket holds the bytes that may be sent at once. It starts full.
type bucket struct {
	rate, depth float64 // bytes a second, and bytes
	spent       float64
	at          time.Duration
}

func newBuckets(kbits int) [Sides]bucket {
	rate := float64(kbits) * bytesInKbit
	b := bucket{rate: rate, depth: max(rate*burstTime.Seconds(), minBurst)}
	return [Sides]bucket{b, b}
}

func (b *bucket) take(now time.Duration, bytes int, floor float64) bool {
	b.spent, b.at = max(0, b.spent-(now-b.at).Seconds()*b.rate), now
	fits := b.rate > 0 && b.spent+float64(bytes) <= b.depth*(1-floor)
	if fits {
		b.spent += float64(bytes)
	}
	return fits
}

// A Budget is a relay's rate in each direction, which its sessions share.
type Budget struct {
	buckets [Sides]bucket
	flows   []*flow
}

// NewBudget returns a budget of maxRate kbit/s; 0 is no limit.
func NewBudget(maxRate int) *Budget { return &Budget{buckets: newBuckets(maxRate)} }

// A flow is one session's use of a budget.
type flow struct {
	budget     *Budget
	precedence int
	reserved   [Sides]bucket
	handicap   float64 // added to the floor of what exceeds the reservation
}

func (b *Budget) open(spec Spec) *flow {
	f := &flow{budget: b, precedence: spec.Precedence, reserved: newBuckets(spec.Rate)}
	b.flows = append(b.flows, f)
	b.rank()
	return f
}

func (f *flow) close() {
	f.budget.flows = slices.DeleteFunc(f.budget.flows, func(other *flow) bool { return other == f })
	f.budget.rank()
}

// rank spreads the precedences in use over floorSpan, as widely as they go.
func (b *Budget) rank() {
	var levels []int
	for _, f := range b.flows {
		levels = append(levels, f.precedence)
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	for _, f := range b.flows {
		below := slices.Index(levels, f.precedence)
		f.handicap = floorSpan * float64(len(levels)-below) / float64(len(levels))
	}
}

// allows reports whether a datagram from a side fits, and if so charges for it.
func (f *flow) allows(now time.Duration, from Side, class Class, size int) bool {
	shared, floor := &f.budget.buckets[from], floors[class]
	if shared.rate == 0 {
		return true
	}
	if !f.reserved[from].take(now, size+headerBytes, floor) {
		floor += f.handicap
	}
	return shared.take(now, size+headerBytes, floor)
}
