package sim

import (
	"context"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/policy"
)

// A Campaign is a run of seeded schedules. The seed alone says what each is.
type Campaign struct {
	// Policies are taken in turn. Pack finds them.
	Policies []string
	Pack     func(policy string) ([]byte, error)
	// Size is the number of members, or zero for a few at random.
	Size int
	// Cheaters makes one schedule in siegeShare a [Siege].
	Cheaters       bool
	MockSignatures bool
}

const siegeShare = 8

// quickParams make a policy's time limits run out within a schedule.
var quickParams = []string{"voting_time=5", "limit=3"}

// One runs the schedule of one seed. It returns what that exercised, and the
// guarantee that it broke. transcript may be nil.
func (c Campaign) One(seed uint64, transcript io.Writer) (Coverage, error) {
	config := Config{Seed: seed, Pack: c.Pack, Transcript: transcript, MockSignatures: c.MockSignatures}
	siege := c.Cheaters && seed%siegeShare == 0
	name := c.Policies[seed/siegeShare%uint64(len(c.Policies))]
	if siege {
		name = "chaired"
	}
	var err error
	if config.Policy, err = c.Pack(name); err != nil {
		return nil, err
	}
	if siege {
		s := Siege(config, Cheats()[seed/siegeShare%uint64(len(cheats))])
		return s.Covered, s.Err()
	}
	for _, param := range quickParams[:seed%2*uint64(len(quickParams))] {
		if bundle, err := c.Pack(name + " " + param); err == nil { // it may have no such parameter
			name, config.Policy = name+" "+param, bundle
		}
	}
	s := Series(config, c.Size, c.Policies...)
	for _, warning := range s.Warnings {
		if strings.Contains(warning, member.PolicyFault) {
			s.failf("%s", warning)
		}
	}
	return s.Covered, s.Err()
}

// Run runs count schedules from the seed first on, on every processor, and returns
// what they exercised. It calls done for each, one call at a time, in no fixed order.
func (c Campaign) Run(ctx context.Context, first uint64, count int, done func(seed uint64, err error)) Coverage {
	defer runtime.KeepAlive(c.preload())
	var (
		covered = c.Wanted()
		next    atomic.Int64
		turn    sync.Mutex
		workers sync.WaitGroup
	)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count) && ctx.Err() == nil; i = next.Add(1) - 1 {
				exercised, err := c.One(first+uint64(i), nil)
				turn.Lock()
				covered.Add(exercised)
				done(first+uint64(i), err)
				turn.Unlock()
			}
		})
	}
	workers.Wait()
	return covered
}

// preload loads the policies, which all schedules share for as long as
// something holds them. One that is broken fails its schedules.
func (c Campaign) preload() (held []*policy.Policy) {
	creator := agreement.ID(New(Config{Creator: Name(0)}).session.Creator)
	for _, name := range c.Policies {
		bundle, _ := c.Pack(name)
		p, _ := policy.Load(bundle, creator)
		held = append(held, p)
	}
	return held
}
