package conference

import (
	"errors"
	"fmt"
	"time"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

// A keeper writes down what the members must remember. A failure does not end
// the meeting: it is shown until a later try succeeds.
type keeper struct {
	store   store.Store
	sitting *store.Sitting
	epoch   uint32 // still to be recorded, if not zero
	behind  bool   // something is still to be written
}

// openStore reads what is kept for the session, and starts its member on that.
func (c *Conference) openStore() (*member.Member, error) {
	o, k := c.options, &c.keeper
	k.store = store.Store{Home: o.Home, Name: o.Name}
	origin := o.Origin
	if origin == nil {
		origin = o.Session
	}
	var err error
	if k.sitting, err = k.store.Begin(origin, o.KeepTicket); err != nil {
		return nil, err
	}
	m, err := c.newMember(o.Session, k.sitting.Kept())
	if errors.Is(err, member.ErrBadCharter) {
		err = k.store.Refusal(o.Session.ID, err)
	}
	return m, err
}

// nextEpoch returns the epoch for a member that starts. If the count cannot be
// kept now, the clock stands in until it can.
func (c *Conference) nextEpoch() uint32 {
	k := &c.keeper
	epoch, err := c.options.Home.Epoch(c.options.Name)
	if err != nil {
		epoch = max(k.epoch+1, uint32(time.Now().Unix()))
		k.epoch, k.behind = epoch, true
	}
	return epoch
}

// keep stores what an output asks for. An aside has an epoch, and nothing else
// that lasts.
func (c *Conference) keep(st *seat, out member.Output) {
	k, changed := &c.keeper, out.Keep != nil && st == c.main
	if changed {
		k.sitting.Keep(*out.Keep)
	}
	if k.epoch = max(k.epoch, out.Epoch); changed || out.Epoch != 0 {
		c.save()
	}
}

// save writes all that is outstanding.
func (c *Conference) save() {
	const remedy = "Make room in $CT_HOME, or make it writable; ct keeps trying."
	k, change := &c.keeper, health.Cleared(notKept, "Decisions are being kept again")
	if k.epoch != 0 {
		if err := c.options.Home.PassEpoch(c.options.Name, k.epoch); err != nil {
			change = health.Raised(notKept, fmt.Sprintf("Your key's count of starts is not being kept, so the others may ignore you for a moment next time (%v).", err), remedy)
		} else {
			k.epoch = 0
		}
	}
	if err := k.sitting.Save(); err != nil {
		change = health.Raised(notKept, fmt.Sprintf("Decisions are not being kept, so a removed member could get back in next time (%v).", err), remedy)
	}
	if k.behind || !change.Cleared {
		c.Report(change)
	}
	k.behind = !change.Cleared
}

func (c *Conference) retrySave() {
	if c.keeper.behind {
		c.save()
	}
}
