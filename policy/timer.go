package policy

import (
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/policy/internal/sandbox"
)

const (
	maxTimers = 256
	// minDelay keeps a timer that sets itself again from spinning.
	minDelay = time.Millisecond
	maxDelay = 365 * 24 * time.Hour
)

type timer struct {
	due time.Duration
	fn  *lua.LFunction
}

// after is ct.after. It returns a function that cancels the timer.
func (s *script) after() int {
	r, seconds := s.runner, s.NumberArg(1)
	if !(seconds >= 0 && seconds <= maxDelay.Seconds()) {
		s.BadArg(1, "seconds must be from 0 to a year")
	}
	if len(r.timers) == maxTimers {
		s.Fail("a policy may have at most %d timers; cancel those that are no longer needed", maxTimers)
	}
	s.Spend(maxTimers)
	t := &timer{r.host.Now() + max(time.Duration(seconds*float64(time.Second)), minDelay), s.FunctionArg(2)}
	later := slices.IndexFunc(r.timers, func(other *timer) bool { return other.due > t.due })
	if later < 0 {
		later = len(r.timers)
	}
	r.timers = slices.Insert(r.timers, later, t)
	return s.Return(sandbox.Function("cancel", func(*sandbox.Machine) int {
		r.cancel(t)
		return 0
	}))
}

// cancel also lets go of the function, which Lua's handle would keep alive uncounted.
func (r *Runner) cancel(t *timer) {
	if i := slices.Index(r.timers, t); i >= 0 {
		r.timers = slices.Delete(r.timers, i, i+1)
	}
	t.fn = nil
}

// Deadline returns when [Runner.Tick] is next due, on the host's clock, if ever.
func (r *Runner) Deadline() (time.Duration, bool) {
	if len(r.timers) == 0 {
		return 0, false
	}
	return r.timers[0].due, true
}

// Tick runs the timers that are due, earliest first.
func (r *Runner) Tick() error {
	var errs []error
	for now := r.host.Now(); len(r.timers) > 0 && r.timers[0].due <= now; {
		fn := r.timers[0].fn
		r.cancel(r.timers[0])
		errs = append(errs, r.do(r.host.View(), func(s *script) { s.Call(fn, s.record) }))
	}
	return joinDistinct(errs)
}
