package directory

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/ctconf/ct/internal/directory/invite"
	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// maxEvents wait for the user at most; older ones are dropped.
const maxEvents = 256

// A station runs state machines on sockets. Everything that touches one goes
// through step, which sends what has become due and sets the timer.
type station struct {
	calls   []*mcast.Conn
	conns   []*mcast.Conn // all, to close
	readers sync.WaitGroup
	changed chan struct{}
	events  chan member.Event
	report  func(health.Change)

	mutex  sync.Mutex
	phone  *invite.Phone                    // nil without a key
	tick   func(time.Time) (next time.Time) // the owner's part of a step
	timer  *time.Timer
	closed bool
}

func (s *station) init(options Options, in *session.Session, tick func(time.Time) time.Time) (err error) {
	s.changed, s.events, s.tick = make(chan struct{}, 1), make(chan member.Event, maxEvents), tick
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
				if !errors.Is(err, net.ErrClosed) {
					s.report(deaf(conn.Addr(), err))
				}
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
	s.mutex.Lock()
	defer s.mutex.Unlock()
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

func (s *station) tell(events []member.Event) {
	for _, event := range events {
		for told := false; !told; {
			select {
			case s.events <- event:
				told = true
			default:
				select {
				case <-s.events:
				default:
				}
			}
		}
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
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.phone == nil {
		return nil
	}
	return s.phone.Ticket()
}

// Close hangs up and leaves the network.
func (s *station) Close() {
	s.mutex.Lock()
	if !s.closed && s.phone != nil {
		s.sendCalls(s.phone.HangUp(time.Now())...)
	}
	s.closed = true
	s.mutex.Unlock()
	var closing sync.WaitGroup // each may wait for the kernel
	for _, conn := range s.conns {
		closing.Go(func() { conn.Close() })
	}
	closing.Wait()
	s.readers.Wait()
}
