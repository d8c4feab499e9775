package conference

import "errors"

// A Client is a running conference, as a user interface sees it. Its methods
// may be called from any goroutine, and return at once after the end.
type Client interface {
	// Do carries out a command. The error is a sentence for the user.
	Do(Command) error
	// Events delivers what happens, and is closed at the end.
	Events() <-chan Event
	// Stale delivers one signal when the last snapshot is out of date, and no
	// more until the next has been taken.
	Stale() <-chan struct{}
	// Snapshot returns the present state. It costs time in proportion to the
	// roster, so take a few a second at most.
	Snapshot() Snapshot
}

// Events implements [Client].
func (c *Conference) Events() <-chan Event { return c.events }

// Stale implements [Client].
func (c *Conference) Stale() <-chan struct{} { return c.stale }

// Do implements [Client].
func (c *Conference) Do(command Command) error {
	return ask(c, errLeft, func() error {
		c.touch()
		return c.do(command)
	})
}

func (c *Conference) do(command Command) error {
	mic, isMic := command.(Mic)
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
func (c *Conference) Snapshot() Snapshot {
	return ask(c, Snapshot{}, func() Snapshot {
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
			c.aside.overlay(&s, c.now())
		}
		return s
	})
}

// Warn shows the user a sentence. It may be called from any goroutine, the loop
// included.
func (c *Conference) Warn(text string) {
	go c.post(func() { c.publish(Warning{Text: text}) })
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
