// Package directory is how people find conferences and each other on a network.
// It puts packages sap and invite on sockets: [Browse] for someone who is
// looking, [Attend] for a member of a conference.
package directory

import (
	"crypto/ed25519"
	"net/netip"
	"sync"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/invite"
	"github.com/ctconf/ct/internal/mcast"
	"github.com/ctconf/ct/internal/sap"
	"github.com/ctconf/ct/internal/session"
)

// CallPort carries invitations and solicitations, on the groups that SAP uses
// for the local scope. It lies just below a conference's default ports, so that
// one firewall rule covers both.
const CallPort = session.DefaultPort - 2

var (
	calls4 = netip.AddrPortFrom(netip.MustParseAddr("239.255.255.255"), CallPort)
	calls6 = netip.AddrPortFrom(netip.MustParseAddr("ff05::2:7ffe"), CallPort)
)

// solicitation asks conferences to announce themselves now.
const solicitation = "ct sessions 1\n"

// maxEvents wait for the user at most; older ones are dropped.
const maxEvents = 256

// Options say who is using the directory, and where.
type Options struct {
	Interface string
	Local     bool // use loopback only

	// Name and Key are the user's. Without a Key, nobody can invite them.
	Name string
	Key  ed25519.PrivateKey
}

// A station runs state machines on sockets. Everything that touches one goes
// through step, which sends what has become due and sets the timer.
type station struct {
	calls   []*mcast.Conn
	conns   []*mcast.Conn // all, to close
	readers sync.WaitGroup
	changed chan struct{}
	events  chan conference.Event

	mu     sync.Mutex
	phone  *invite.Phone                    // nil without a key
	tick   func(time.Time) (next time.Time) // the owner's part of a step
	timer  *time.Timer
	closed bool
}

func (s *station) init(options Options, in *session.Session, tick func(time.Time) time.Time) (err error) {
	s.changed, s.events, s.tick = make(chan struct{}, 1), make(chan conference.Event, maxEvents), tick
	if options.Key != nil {
		s.phone, err = invite.New(time.Now(), options.Key, options.Name, in)
	}
	return err
}

func (s *station) open(group netip.AddrPort, options mcast.Options) (*mcast.Conn, error) {
	conn, err := mcast.Open(group, options)
	if err == nil {
		s.conns = append(s.conns, conn)
	}
	return conn, err
}

// read hands each datagram on conn to take, within a step.
func (s *station) read(conn *mcast.Conn, take func(now time.Time, from netip.Addr, datagram []byte)) {
	s.readers.Go(func() {
		buf := make([]byte, 2*sap.MaxPayload) // so that a datagram that is cut is also over the limit
		for {
			n, from, err := conn.Read(buf)
			if err != nil {
				return
			}
			s.step(func(now time.Time) { take(now, from.Addr(), buf[:n]) })
		}
	})
}

func (s *station) takeCall(now time.Time, _ netip.Addr, datagram []byte) {
	if s.phone != nil {
		s.phone.Receive(now, datagram)
	}
}

func (s *station) step(change func(now time.Time)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	now := time.Now()
	change(now)
	next := s.tick(now)
	if s.phone != nil {
		datagrams, events, due := s.phone.Tick(now)
		s.sendCalls(datagrams...)
		s.tell(events)
		next = invite.Sooner(next, due)
	}
	if s.timer != nil {
		s.timer.Stop()
	}
	if !next.IsZero() {
		s.timer = time.AfterFunc(next.Sub(now), s.wake)
	}
	signal(s.changed)
}

func (s *station) wake() { s.step(func(time.Time) {}) }

func (s *station) sendCalls(datagrams ...[]byte) {
	for _, datagram := range datagrams {
		for _, conn := range s.calls {
			conn.Write(datagram)
		}
	}
}

func (s *station) tell(events []conference.Event) {
	for _, event := range events {
		if len(s.events) == cap(s.events) {
			select {
			case <-s.events:
			default:
			}
		}
		s.events <- event
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Ticket returns the conference to which the user has accepted an invitation,
// or nil.
func (s *station) Ticket() *session.Session {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.phone == nil {
		return nil
	}
	return s.phone.Ticket()
}

// Close hangs up and leaves the network.
func (s *station) Close() {
	s.mu.Lock()
	if !s.closed && s.phone != nil {
		s.sendCalls(s.phone.HangUp(time.Now())...)
	}
	s.closed = true
	s.mu.Unlock()
	for _, conn := range s.conns {
		conn.Close()
	}
	s.readers.Wait()
}
