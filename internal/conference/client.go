package conference

import (
	"errors"

	"github.com/ctconf/ct/internal/member"
)

// A Client is a running conference, as a user interface sees it. Its methods
// may be called from any goroutine, and return at once after the end.
type Client interface {
	// Do carries out a command. The error is a sentence for the user.
	Do(member.Command) error
	// Events delivers what happens, and is closed at the end.
	Events() <-chan member.Event
	// Stale delivers one signal when the last snapshot is out of date, and no
	// more until the next has been taken.
	Stale() <-chan struct{}
	// Snapshot returns the present state. It costs time in proportion to the
	// roster, so take a few a second at most.
	Snapshot() member.Snapshot
}

// An Invitation to a conference, and its Answer, for someone who is not in one.
// They are types of this package because the public ui.Pick names them so.
type (
	Invitation member.Invitation
	Answer     member.Answer
)

// Events implements [Client].
func (c *Conference) Events() <-chan member.Event { return c.events }

// Stale implements [Client].
func (c *Conference) Stale() <-chan struct{} { return c.stale }

// Do implements [Client].
func (c *Conference) Do(command member.Command) error {
	return ask(c, member.ErrLeft, func() error {
		c.touch()
		return c.do(command)
	})
}

func (c *Conference) do(command member.Command) error {
	mic, isMic := command.(member.Mic)
	switch {
	case !isMic:
		return c.main.machine.Do(c.now(), command)
	case c.tool == nil:
		return errors.New("ct runs no audio tool here, so it has no microphone: join without --no-audio")
	}
	c.tool.setMic(mic.On)
	return nil
}

// Snapshot implements [Client].
func (c *Conference) Snapshot() member.Snapshot {
	return ask(c, member.Snapshot{}, func() member.Snapshot {
		c.fresh = true
		s := c.main.machine.Snapshot(c.now())
		s.Bus = c.Bus()
		if c.control != nil {
			s.Interface = c.control.Interface()
		}
		if c.tool != nil {
			s.Audio, s.Mic = true, c.tool.audio.Mic
		}
		if c.aside != nil {
			s.Overlay(c.aside.member.Snapshot(c.now()))
		}
		s.MayTalk = s.MayTalk && !c.served().files.staleKey
		return s
	})
}

// Counts returns the member's present counts; none for a plain stream.
func (c *Conference) Counts() member.Counts {
	if c.member == nil {
		return member.Counts{}
	}
	return ask(c, member.Counts{}, c.member.Counts)
}

// ask has the loop answer a question, or gives the fallback once it has ended.
func ask[T any](c *Conference, fallback T, question func() T) T {
	answer := make(chan T, 1)
	c.post(func() { answer <- question() })
	select {
	case value := <-answer:
		return value
	case <-c.done:
	}
	select {
	case value := <-answer: // the question itself ended the loop
		return value
	default:
		return fallback
	}
}
