package ui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/member"
)

const (
	meterCells = 5
	micCells   = 26
	// On a smaller screen the floor and the microphone lose their boxes.
	boxedRows, boxedCells = 20, 60
)

const hasTheFloor = " has the floor"

// headerRows returns the height of the title, the floor and the microphone.
func headerRows(screen canvas) int {
	if screen.h < boxedRows || screen.w < boxedCells {
		return 3
	}
	return 5
}

// A sign is what the user should know at a glance: a headline, and what
// follows from it.
type sign struct {
	style        tcell.Style
	head, detail string
}

func (r *room) drawHeader(c canvas) {
	r.drawTitle(c.top(1).inset(1))
	var floor, mic canvas
	floorSign, micSign := r.floorSign(), r.micSign()
	if c.h > 2 {
		mic = c.right(micCells).box(micSign.border(), "Microphone")
		floor = c.box(floorSign.border(), "Floor")
	} else {
		c = c.inset(1)
		floor, mic = c.top(1), c
		mic.write(faint, "Microphone ")
	}
	floor.onClick(r.switchFloor)
	mic.onClick(r.switchMic)

	row := floor.top(1)
	if r.snap.Speaker != "" && r.inRoom() {
		row.writeRight(plain, " "+c.since(r.taken.Add(-r.snap.Held)))
	}
	row.write(floorSign.style, floorSign.head)
	floor.write(plain, floorSign.detail)

	row = mic.top(1)
	row.write(micSign.style, micSign.head)
	if r.hasInput() && r.snap.Mic {
		meter := row.right(meterCells)
		meter.meter(r.people[r.snap.Me].Level, meterCells)
	}
	mic.write(plain, micSign.detail)
}

// border is quiet unless the sign concerns the user.
func (s sign) border() tcell.Style {
	if s.style == strong {
		return faint
	}
	return s.style.Reverse(false)
}

func (r *room) drawTitle(c canvas) {
	access := r.snap.Access
	if access == "open" {
		access = ""
	}
	who := c.series(r.people[r.snap.Me].Name, r.snap.Interface)
	right := c.right(min(width(who)+1, c.w/3))
	right.writeRight(faint, " "+who)
	c.write(strong, r.snap.Title)
	c.write(faint, "  "+c.series(r.snap.Policy, access))
}

// inRoom reports whether the user is taking part in the conference's audio.
func (r *room) inRoom() bool {
	return r.snap.Ready && !r.snap.Waiting && !r.snap.Suspended && r.snap.Aside == nil
}

// hasInput reports whether the microphone switch has anything to switch.
func (r *room) hasInput() bool { return r.snap.Audio && !r.snap.NoInput }

func (r *room) floorSign() sign {
	s := r.snap
	switch {
	case s.Waiting:
		return sign{caution, "You are in the waiting room", "You hear nothing until you are admitted"}
	case !s.Ready:
		return sign{strong, "Joining", "Asking the others how things stand"}
	case s.Aside != nil:
		return sign{caution, "Talking aside with " + cmp.Or(strings.Join(s.Aside, ", "), "nobody yet"), "The conference is on hold; press s to return"}
	case s.Suspended:
		return sign{caution, "On hold", "No audio either way; press h to resume"}
	case s.Speaker == s.Me:
		return sign{good, "You have the floor", r.prospect()}
	case s.Speaker != "":
		return sign{strong, r.name(s.Speaker) + hasTheFloor, r.prospect()}
	}
	switch talkers, all := r.talkers(); {
	case all:
		return sign{good, "Everyone may talk", r.prospect()}
	case len(talkers) > 0 && !r.hasVariable("speaker"):
		return sign{strong, strings.Join(talkers, ", ") + " may talk", r.prospect()}
	}
	return sign{strong, "Nobody has the floor", r.prospect()}
}

// talkers names those who may talk, and says whether all who take part may.
func (r *room) talkers() (names []string, all bool) {
	all = r.snap.MayTalk
	for _, p := range r.snap.Members {
		if mine := p.ID == r.snap.Me; mine && r.snap.MayTalk || !mine && p.Heard {
			names = append(names, p.Name)
		} else if !p.Waiting && !p.Away {
			all = false
		}
	}
	// Someone who is alone may just be the one member who is always heard.
	return names, all && (len(names) > 1 || !r.hasFloor())
}

func (r *room) hasVariable(name string) bool {
	return slices.ContainsFunc(r.snap.Variables, func(v member.Variable) bool { return v.Name == name })
}

// hasFloor reports whether the policy has a floor to ask for.
func (r *room) hasFloor() bool {
	return r.hasVariable("speaker") || slices.ContainsFunc(r.snap.Menu, func(item member.Item) bool { return item.Label == "Request Floor" })
}

// prospect says where the user stands with the floor.
func (r *room) prospect() string {
	s := r.snap
	switch place := r.places[s.Me]; {
	case s.Speaker == s.Me && r.hasInput() && !s.Mic:
		return "Press m to be heard"
	case s.Speaker == s.Me && len(s.Queue) > 0:
		return count(len(s.Queue), "member") + " waiting"
	case s.Speaker == s.Me:
		return "Press Space when you have finished"
	case place > 0:
		return fmt.Sprintf("You are %s of %d in the queue", ordinal(place), len(s.Queue))
	case s.WantsFloor:
		return "You have asked for the floor"
	case len(s.Queue) > 0 && r.people[s.Me].Chair:
		return count(len(s.Queue), "member") + " waiting; p shows what you can do"
	case s.Speaker != "" && r.people[s.Me].Chair && !s.MayTalk:
		return "Space asks for it; p shows what the chair can do"
	case s.MayTalk && s.Speaker != "":
		return "You may talk too"
	case s.MayTalk:
		return "You may talk"
	case !r.hasFloor():
		return "Press p for what you can do"
	}
	return "Press Space to ask for it"
}

func (r *room) floorLabel() string {
	switch {
	case !r.snap.WantsFloor:
		return "Ask for floor"
	case r.snap.Speaker == r.snap.Me:
		return "Give up floor"
	case r.places[r.snap.Me] > 0:
		return "Leave queue"
	}
	return "Withdraw"
}

func (r *room) micSign() sign {
	s := r.snap
	switch {
	case !s.Audio:
		return sign{strong, "None", "ct runs no audio tool"}
	case s.NoInput:
		return sign{strong, "None", "No sound input"}
	case s.Mic && s.MayTalk && s.Aside != nil:
		return sign{live, " LIVE ", "In the aside only"}
	case s.Mic && s.MayTalk && len(s.Conditions) > 0:
		return sign{live, " LIVE ", "See the problem below"}
	case s.Mic && s.MayTalk:
		return sign{live, " LIVE ", "Others hear you"}
	case s.Mic:
		return sign{strong, "Ready", "Live when you may talk"}
	case s.MayTalk:
		return sign{caution, "Off", "Press m to be heard"}
	}
	return sign{strong, "Off", "Nobody hears you"}
}
