package policy

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
)

// An Event is something for which a policy can have hooks. More may be added.
type Event string

// The events. Those from Joined to Text are about a member.
const (
	Ready  Event = "ready"  // the record is held, or the policy has just come into force
	Change Event = "change" // the record changed, and the pass code has run

	Joined   Event = "joined"
	Left     Event = "left"
	Lost     Event = "lost"
	Absent   Event = "absent"   // the record names a member who was never heard and does not answer
	Personal Event = "personal" // the member's personal variables changed
	Formats  Event = "formats"  // the member's audio formats changed
	Text     Event = "text"     // with the text, and "direct" or "all"

	Speech       Event = "speech"
	Silence      Event = "silence"
	RequestFloor Event = "request_floor"
	ReleaseFloor Event = "release_floor"
	Pressure     Event = "pressure" // a relay is short of bandwidth
)

var events = []Event{Ready, Change, Joined, Left, Lost, Absent, Personal, Formats, Text, Speech, Silence, RequestFloor, ReleaseFloor, Pressure}

// Handles reports whether the policy has a hook for the event.
func (r *Runner) Handles(event Event) bool { return len(r.hooks(event)) > 0 }

func (r *Runner) hooks(event Event) []*lua.LFunction {
	if r.script == nil {
		return r.policy.frozen.hooks[event]
	}
	return r.script.hooks[event]
}

// Emit calls the event's hooks in the order in which they were registered. An
// error in one does not keep the others from running.
func (r *Runner) Emit(event Event, who agreement.ID, words ...string) error {
	var errs []error
	for i := range r.hooks(event) {
		errs = append(errs, r.do(r.host.View(), func(s *script) {
			if i >= len(s.hooks[event]) {
				return // an earlier hook caused a reset
			}
			args := []lua.LValue{s.record, lua.LString(who)}
			for _, word := range words {
				args = append(args, s.String(word))
			}
			s.Call(s.hooks[event][i], args...)
		}))
	}
	return joinDistinct(errs)
}
