package conference

import (
	"errors"
	"fmt"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/member"
)

// A keeper writes down what the members must remember. A failure does not end
// the meeting: it is shown until a later try succeeds.
type keeper struct {
	store   store.Store
	sitting *store.Sitting
	epoch   uint32 // still to be recorded, if not zero
	warning string // empty while all is written
	begun   bool   // the member has handed out something to keep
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

// keep stores what an output asks for. An aside has an epoch, and nothing else
// that lasts.
func (c *Conference) keep(st *seat, out member.Output) {
	k, changed := &c.keeper, out.Keep != nil && st == c.main
	told := ""
	if changed {
		if !k.begun { // its first is where it starts from, which the warning at the join covers
			k.begun, told = true, k.warning
		}
		k.sitting.Keep(*out.Keep)
	}
	k.epoch = max(k.epoch, out.Epoch)
	if (changed || out.Epoch != 0) && !c.save() && k.warning != told {
		c.publish(member.Warning{Text: k.warning})
	}
}

// save writes all that is outstanding, and reports whether it could.
func (c *Conference) save() bool {
	k := &c.keeper
	failed := k.warning != ""
	k.warning = ""
	if k.epoch != 0 {
		if err := c.options.Home.PassEpoch(c.options.Name, k.epoch); err != nil {
			k.warning = fmt.Sprintf("Your key's count of starts is not being kept, so the others may ignore you for a moment next time. ct keeps trying (%v).", err)
		} else {
			k.epoch = 0
		}
	}
	if err := k.sitting.Save(); err != nil {
		k.warning = fmt.Sprintf("Decisions are not being kept, so a removed member could get back in next time. ct keeps trying to write to $CT_HOME (%v).", err)
	}
	if failed && k.warning == "" {
		c.publish(member.Notify{Text: "Decisions are being kept again"})
	}
	return k.warning == ""
}

// retrySave is silent if it fails, as the warning is on show already.
func (c *Conference) retrySave() {
	if c.keeper.warning != "" {
		c.save()
	}
}
