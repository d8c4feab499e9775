package invite

import (
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

// How a call stands, as [member.Progress] names it.
const (
	ringing  = "ringing"
	busy     = "busy" // ringing at someone who is in a conference
	accepted = "accepted"
	rejected = "rejected"
	revoked  = "revoked"
	noAnswer = "no-answer"
)

// A call is what both ends keep.
type call struct {
	id      string
	peer    agreement.ID
	name    string // the peer's
	box     boxKey // the peer's
	status  string
	reason  string
	started time.Time
	heard   time.Time // from the peer
	next    time.Time // of the next message; zero if none
	ended   time.Time // zero while open
	repeats int       // of the last message, once ended
}

func (c *call) open() bool { return c.ended.IsZero() }

func (c *call) due(now time.Time) bool { return !c.next.IsZero() && !now.Before(c.next) }

func (c *call) forgotten(now time.Time) bool { return !c.open() && now.Sub(c.ended) > memory }

// end closes the call, and has the last message sent so many times.
func (c *call) end(now time.Time, status, reason string, repeats int) {
	c.status, c.reason, c.ended, c.repeats, c.next = status, reason, now, repeats, time.Time{}
	if repeats > 0 {
		c.next = now
	}
}

// sent schedules the next message.
func (c *call) sent(now time.Time) {
	c.next = now.Add(repeatInterval)
	if !c.open() {
		c.repeats--
		if c.repeats <= 0 {
			c.next = time.Time{}
		}
	}
}

func (c *call) progress() member.Progress {
	return member.Progress{Invitation: c.id, Member: c.peer, Name: c.name, Status: c.status, Reason: c.reason}
}
