package conference

import (
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A machine is what coordinates the tools on a bus: a [member.Member], or a [member.Listener].
type machine interface {
	ID() member.ID
	ReceiveBus(now time.Duration, message confbus.Message)
	Do(now time.Duration, command member.Command) error
	Drain() member.Output
	Snapshot(now time.Duration) member.Snapshot
	MediaKey() []byte
	Done() bool
}

// A seat is a machine with its bus, and the files that its tools read.
type seat struct {
	machine machine
	bus     *confbus.Bus
	file    string // the session, for the tools
	keyFile string
	key     []byte // as last written
	keyed   bool   // keyFile has been written
}

func (c *Conference) newSeat(m machine, s *session.Session, number int) (*seat, error) {
	bus, err := confbus.Claim(number)
	if err != nil {
		return nil, err
	}
	h := c.options.Home
	st := &seat{machine: m, bus: bus, file: h.SessionPath(s.ID, bus.Number()), keyFile: h.MediaKeyPath(s.ID, bus.Number())}
	// A copy, because the user's file may change or be no file at all. The
	// tools have no use for the secret, so a crash leaves none behind.
	public := *s
	if s.Secret != nil {
		public.Secret = make([]byte, len(s.Secret))
	}
	if err := home.WritePrivate(st.file, public.Marshal()); err != nil {
		bus.Close()
		return nil, err
	}
	go c.readBus(st)
	return st, nil
}

func (c *Conference) readBus(st *seat) {
	for {
		message, err := st.bus.Receive()
		if err != nil {
			return
		}
		c.post(func() {
			st.machine.ReceiveBus(c.now(), message)
			c.touch()
		})
	}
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
		if message.Verb == member.VerbRekey {
			if err := st.writeKey(); err != nil {
				c.fail(fmt.Errorf("handing the media key to the tools: %w", err))
			}
		}
		if err := st.bus.Send(message.Verb, message.Args...); err != nil {
			out.Events = append(out.Events, member.Warning{Text: fmt.Sprintf("The tools were not told %.40q: %v", message.Verb, err)})
		}
	}
	return out.Events
}

func (st *seat) beat() { st.bus.Send(member.VerbCoordinator, string(st.machine.ID())) }

func (st *seat) writeKey() error {
	key := st.machine.MediaKey()
	if st.keyed && slices.Equal(key, st.key) {
		return nil
	}
	st.key, st.keyed = key, true
	return home.WritePrivate(st.keyFile, []byte(hex.EncodeToString(key)))
}

func (st *seat) close() {
	if st.keyed {
		os.Remove(st.keyFile)
	}
	os.Remove(st.file)
	st.bus.Close()
}
