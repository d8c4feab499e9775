package conference

import (
	"fmt"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A machine is what coordinates the tools on a bus: a [member.Member], or a [member.Listener].
type machine interface {
	ID() member.ID
	ReceiveBus(now time.Duration, message confbus.Message)
	Do(now time.Duration, command member.Command) error
	Report(health.Change)
	Conditions() []health.Condition
	Drain() member.Output
	Snapshot(now time.Duration) member.Snapshot
	MediaKey() []byte
	Done() bool
}

// A seat is a machine with its bus, and the files that its tools read.
type seat struct {
	machine machine
	bus     *confbus.Bus
	files   toolFiles
}

var hello = confbus.Message{Verb: "hello"}

func (c *Conference) newSeat(m machine, s *session.Session, number int) (*seat, error) {
	bus, err := confbus.Claim(number)
	if err != nil {
		return nil, err
	}
	st := &seat{machine: m, bus: bus, files: newToolFiles(c.options.Home, s, bus.Number())}
	c.writeSession(st)
	go c.readBus(st)
	return st, nil
}

func (c *Conference) readBus(st *seat) {
	for {
		message, err := st.bus.Receive()
		if err != nil {
			return
		}
		c.post(func() { c.receiveBus(st, message) })
	}
}

// receiveBus gives a message to its seat. The tools' faults are all shown by the
// conference's own, also during an aside.
func (c *Conference) receiveBus(st *seat, message confbus.Message) {
	c.pulses.hear(message, c.Report)
	switch message.Verb {
	case "fault", "mended":
		if c.control != nil && len(message.Args) > 0 && mcast.OfLink(message.Args[0]) {
			return // the tools are on the member's link, of which it knows more
		}
		st = c.main
	case hello.Verb:
		if c.tool != nil {
			c.tool.onHello(st)
		}
		if st != c.main {
			c.main.machine.ReceiveBus(c.now(), message)
		}
	}
	st.machine.ReceiveBus(c.now(), message)
	c.touch()
}

// drain sends a seat's output, and returns its events. A decision is on disk
// before anyone can rely on it. The network is next: every other member is
// waiting on it.
func (c *Conference) drain(st *seat) []member.Event {
	out := st.machine.Drain()
	c.keep(st, out)
	for _, datagram := range out.Datagrams {
		if err := c.control.Write(datagram); err != nil {
			c.fail(fmt.Errorf("sending to the network: %w", err))
		}
	}
	if out.MicOff && c.tool != nil {
		c.tool.setMic(false)
		c.touch()
	}
	for _, message := range out.Bus {
		if err := c.tell(st, message); err != nil {
			out.Events = append(out.Events, member.Warning{Text: fmt.Sprintf("The tools were not told %.40q: %v", message.Verb, err)})
		}
	}
	return out.Events
}

// tell sends a message to a seat's tools, with what only this machine can add.
func (c *Conference) tell(st *seat, message confbus.Message) error {
	switch message.Verb {
	case member.VerbCoordinator:
		defer c.tellLink(st)
	case member.VerbRekey:
		if c.writeKey(st); st.files.staleKey {
			return st.bus.Send("mute", "all")
		}
	case "unmute":
		if st.files.staleKey {
			return nil
		}
	}
	return st.bus.Send(message.Verb, message.Args...)
}

func (c *Conference) tellLink(st *seat) {
	if c.control != nil && !c.options.Session.Local {
		st.bus.Send(member.VerbLink, c.link.Name, c.link.Addr.String())
	}
}

// Guide keeps other sockets of this program on the link of the control socket.
func (c *Conference) Guide() *mcast.Guide { return &c.guide }

// followLink takes the members and their tools to where the control socket is.
func (c *Conference) followLink() {
	if c.control == nil || c.control.Link() == c.link {
		return
	}
	c.link = c.control.Link()
	c.guide.Lead(c.link.Name, c.link.Addr)
	for st := range c.seats {
		c.tellLink(st)
	}
	for m := range c.members {
		m.SetAddress(c.now(), c.link.Addr)
	}
}

// seats yields the conference's seat, and then the aside's, if there is one.
func (c *Conference) seats(yield func(*seat) bool) {
	if yield(c.main) && c.aside != nil {
		yield(c.aside.seat)
	}
}

func (c *Conference) closeSeat(st *seat) {
	c.removeFiles(st)
	st.bus.Close()
}
