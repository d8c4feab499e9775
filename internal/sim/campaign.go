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

// One runs the schedule of one seed, and returns the guarantee that it broke.
// transcript may be nil.
func (c Campaign) One(seed uint64, transcript io.Writer) error {
	config := Config{Seed: seed, Pack: c.Pack, Transcript: transcript, MockSignatures: c.MockSignatures}
	siege := c.Cheaters && seed%siegeShare == 0
	name := c.Policies[seed/siegeShare%uint64(len(c.Policies))]
	if siege {
		name = "chaired"
	}
	var err error
	if config.Policy, err = c.Pack(name); err != nil {
		return err
	}
	if siege {
		return Siege(config, Cheats()[seed/siegeShare%uint64(len(cheats))]).Err()
	}
	s := Chaos(config, c.Size, c.Policies...)
	for _, warning := range s.Warnings {
		if strings.Contains(warning, member.PolicyFault) {
			s.failf("%s", warning)
		}
	}
	return s.Err()
}

// Run runs count schedules from the seed first on, on every processor. It calls
// done for each, one call at a time, in no fixed order.
func (c Campaign) Run(ctx context.Context, first uint64, count int, done func(seed uint64, err error)) {
	defer runtime.KeepAlive(c.preload())
	var (
		next    atomic.Int64
		turn    sync.Mutex
		workers sync.WaitGroup
	)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count) && ctx.Err() == nil; i = next.Add(1) - 1 {
				err := c.One(first+uint64(i), nil)
				turn.Lock()
				done(first+uint64(i), err)
				turn.Unlock()
			}
		})
	}
	workers.Wait()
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
