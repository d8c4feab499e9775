package member

import (
	"fmt"
	"slices"

	"github.com/ctconf/ct/agreement"
)

// place is what this member has in the meeting.
type place struct {
	known        bool
	chair, floor bool
	order        Value
	queued       int // from 1; 0 if it is not in the queue
}

func (m *Member) placeIn(view agreement.View) place {
	p := place{known: true, chair: ID(view.Var(varChair).Text()) == m.id, floor: slices.Contains(speakersIn(view), m.id), order: view.Var(varOrder)}
	if view.Personal(m.id, personalHand) != (Value{}) {
		p.queued = 1 + slices.Index(queue(view), m.id)
	}
	return p
}

// explainPlace tells the user why the chair, the floor or a place in the queue
// has changed, unless that was their own doing or the policy has said so. It also
// keeps a successor to the chair off the air.
func (m *Member) explainPlace(e agreement.Changed, explained, wasOnAir bool) {
	before, now := m.place, m.placeIn(e.View)
	m.place = now
	single, own := e.Live && len(e.Polls) == 1, ownPoll{}
	if single {
		own = m.polls.own[e.Polls[0].ID]
	}
	succeeds := now.chair && !before.chair && ID(e.View.Var(varRightful).Text()) != m.id
	if succeeds && own.label != "" && own.origin == byPolicy && !wasOnAir && m.floor.audience.hears(m.id) {
		m.out.MicOff = true
		m.notify("You have succeeded the chair and may be heard, so your microphone is switched off until you want it")
	}
	if !before.known || own.origin == byUser || e.Live && explained {
		return
	}
	say := func(what string) {
		if single {
			what += fmt.Sprintf(": %s, by %s", e.Polls[0].Label, m.roster.name(e.Polls[0].Initiator))
		}
		m.notify(what + because(e))
	}
	switch chair := ID(e.View.Var(varChair).Text()); {
	case before.chair && !now.chair && isActing(e.View):
		say(m.roster.name(chair) + " is acting for you as the chair")
	case before.chair && !now.chair:
		say("You are no longer the chair")
	case now.chair && !before.chair:
		say("You are the chair")
	}
	switch {
	case before.floor && !now.floor:
		say("You no longer have the floor")
	case now.floor && !before.floor && !e.Live:
		say("You have the floor")
	case now.order != before.order && now.queued > 0 && now.floor == before.floor && now.queued != before.queued:
		say(fmt.Sprintf("You are number %d in the queue", now.queued))
	}
}

// because says why a change has come that this member did not see made, as the
// end of a sentence.
func because(e agreement.Changed) string {
	switch {
	case e.Live:
		return ""
	case len(e.Overruled) > 0:
		return ": the other members' decisions have overruled those on your side"
	case e.Reset && e.Counter == 0:
		return ": the meeting has started afresh, under standing decisions that you had missed"
	}
	return ": it was decided while you were out of touch"
}

// isActing reports whether the chair only stands in for the rightful one.
func isActing(view agreement.View) bool {
	rightful := view.Var(varRightful)
	return rightful != Value{} && rightful != view.Var(varChair)
}
