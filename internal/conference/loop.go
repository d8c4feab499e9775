package conference

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

const (
	// heartbeat is how often the tools hear that ct is alive. They stop
	// sending after three are missed.
	heartbeat = time.Second
	// eventBacklog holds the arrival of a whole large conference. Beyond it
	// events are dropped, so that a stalled reader never stalls the protocol.
	eventBacklog = 1 << 14
	// inputBacklog lets the readers work ahead of the loop through a burst.
	inputBacklog = 256
	// readSize exceeds any datagram that ct sends.
	readSize = 2048
)

type datagram struct {
	data []byte
	from netip.Addr
}

// Run takes part until the context ends, the user quits or the conference is
// over. By the time it returns, the audio tool has gone.
func (c *Conference) Run(ctx context.Context) error {
	defer c.close()
	if c.control != nil {
		go c.readControl()
	}
	// Timers call in, because a select pays for each timer's channel every time
	// that it waits.
	defer context.AfterFunc(ctx, func() { c.post(c.quit) })()
	c.alarm = time.AfterFunc(0, func() { c.post(c.tick) })
	c.pulse = time.AfterFunc(heartbeat, func() { c.post(c.beat) })
	defer c.alarm.Stop()
	defer c.pulse.Stop()
	for {
		if c.flush(); c.fault != nil {
			c.quit()
			c.flush()
		}
		if c.main.machine.Done() {
			c.retrySave()
			return c.fault
		}
		if deadline := c.deadline(); deadline != c.alarmAt {
			c.alarmAt = deadline
			c.alarm.Reset(max(deadline, 0) - c.now())
		}
		select {
		case d := <-c.datagrams:
			c.receive(d)
		case call := <-c.calls:
			call()
		}
	}
}

func (c *Conference) quit() { c.main.machine.Do(c.now(), member.Quit{}) }

func (c *Conference) readControl() {
	buf := make([]byte, readSize)
	for {
		n, from, err := c.control.Read(buf)
		if err != nil {
			c.post(func() { c.fail(fmt.Errorf("reading from the network: %w", err)) })
			return
		}
		select {
		case c.datagrams <- datagram{slices.Clone(buf[:n]), from.Addr()}:
		case <-c.done:
			return
		}
	}
}

// members yields the conference's member, and then the aside's, if they exist.
func (c *Conference) members(yield func(*member.Member) bool) {
	if c.member != nil && yield(c.member) && c.aside != nil {
		yield(c.aside.member)
	}
}

func (c *Conference) receive(d datagram) {
	for m := range c.members {
		m.SetBehind(c.now(), len(c.datagrams) > 0)
		m.Receive(c.now(), d.data, d.from)
	}
	c.touch()
}

func (c *Conference) deadline() time.Duration {
	deadline := member.Never
	for m := range c.members {
		deadline = min(deadline, m.Deadline())
	}
	return deadline
}

func (c *Conference) tick() {
	c.alarmAt = member.Never
	for m := range c.members {
		m.SetBehind(c.now(), len(c.datagrams) > 0)
		m.Tick(c.now())
	}
	c.touch()
}

func (c *Conference) beat() {
	c.pulse.Reset(heartbeat)
	for st := range c.seats {
		c.tell(st, confbus.Message{Verb: member.VerbCoordinator, Args: []string{string(st.machine.ID())}})
		c.retryFiles(st)
	}
	c.pulses.beat(c.Report)
	if c.tool != nil {
		c.tool.review()
	}
	c.reviewDropped()
	c.retrySave()
}

// flush sends and shows what the last step produced.
func (c *Conference) flush() {
	c.followAside()
	for _, event := range c.drain(c.main) {
		if ready, ok := event.(member.Ready); ok {
			ready.Bus = c.Bus()
			event = ready
		}
		c.publish(event)
	}
	if c.tool != nil && !c.main.machine.Done() {
		c.tool.serve(c.served())
	}
}

func (c *Conference) publish(event member.Event) {
	c.touch()
	c.reviewDropped()
	select {
	case c.events <- event:
	default:
		if c.dropped++; c.dropped == 1 {
			c.Report(health.Raised(eventsDropped, "Nothing is reading ct's output, so events are being dropped, also from any minutes.",
				"Have the program that started ct read it."))
		}
	}
}

// reviewDropped tells a reader that has caught up what it has missed.
func (c *Conference) reviewDropped() {
	if c.dropped > 0 && len(c.events) < eventBacklog/2 {
		c.events <- member.Warning{Text: fmt.Sprintf("%d events were dropped because nothing was reading them", c.dropped)}
		c.dropped = 0
		c.Report(health.Cleared(eventsDropped, ""))
	}
}

// touch marks the last snapshot as out of date.
func (c *Conference) touch() {
	if c.fresh {
		c.fresh = false
		select {
		case c.stale <- struct{}{}:
		default:
		}
	}
}

// fail ends the loop with the first fault that it cannot go on from.
func (c *Conference) fail(err error) {
	if c.fault == nil {
		c.fault = err
	}
}

// post has the loop run a function, unless it has ended.
func (c *Conference) post(call func()) {
	select {
	case c.calls <- call:
	case <-c.done:
	}
}
