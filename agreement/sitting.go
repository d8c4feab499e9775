package agreement

import (
	"github.com/ctconf/ct/agreement/internal/sitting"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// A newcomer must be heard once to be welcomed. One that has heard
	// crowdSigns others at the door spreads its calls over crowdTime.
	crowdSigns = 8
	crowdTime  = 600 * ms
)

// arrival is a member's way into the sitting. Version 1 has none.
type arrival struct {
	door     *sitting.Door // nil in version 1
	welcomed bool
	rivals   int // messages heard from others who are not in yet
}

// fresh reports whether a message is of this sitting, and deals with all that
// concerns sittings.
func (e *Engine) fresh(v wire.Envelope, m wire.Message) bool {
	if e.door == nil {
		return true
	}
	if e.Ready() {
		e.door.Hear(v.Sitting())
	}
	if welcome, ok := m.(*wire.Welcome); ok {
		if e.door.HearWelcome(v.Sitting(), welcome, func() bool { return e.authentic(v) }) {
			e.enterSitting()
		}
		return false
	}
	if e.door.Admits(v.Sitting()) {
		return true
	}
	if e.atTheDoor() && sitting.Newcomer(v.Sitting()) {
		if e.rivals++; e.rivals == crowdSigns {
			e.callAt = e.clock.After(e.clock.Within(crowdTime))
		}
	}
	return false
}

func (e *Engine) atTheDoor() bool { return e.door != nil && !e.welcomed && !e.Ready() }

func (e *Engine) enterSitting() {
	e.sender.Sitting, e.welcomed = e.door.Own(), true
	if e.Ready() {
		e.roster.AnnounceSoon()
		e.fillRoster()
	} else {
		e.beginCensus()
	}
}

func (e *Engine) tickSitting() {
	if e.door == nil {
		return
	}
	if e.Ready() {
		e.door.Rank(e.roster.Count())
		e.sender.Sitting = e.door.Own()
	}
	if m := e.door.Welcome(e.roster.Size()); m != nil {
		e.send(m)
	}
}

// recent reports whether a message that another member passes on may count.
func (e *Engine) recent(v wire.Envelope) bool { return e.door == nil || e.door.Recent(v.Sitting()) }
