package conference

import (
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

// Options say how to join a session from this machine.
type Options struct {
	Session   *session.Session
	Home      home.Home
	Name      string
	Interface string           // empty for the likeliest
	Bus       int              // 0 for a free one
	Audio     *Audio           // nil to run no audio tool
	Signer    agreement.Signer // nil for Ed25519; for benchmarks

	// Origin is the session as the user got it, if Session has been adapted to
	// this sitting. It is the one that is kept, and with KeepTicket its secret.
	Origin     *session.Session
	KeepTicket bool
}

// A Conference is a member at work: the one loop that owns a [member.Member] and joins
// it to the control group, the bus and the audio tool. It is a [Client].
type Conference struct {
	options Options
	began   time.Time
	key     ed25519.PrivateKey
	control *mcast.Conn    // nil for a plain stream
	member  *member.Member // nil for a plain stream
	main    *seat
	aside   *asideSeat // nil outside an aside
	tool    *tool      // nil without audio
	keeper  keeper
	reports reports
	pulses  pulses
	link    mcast.Link // as the members and their tools were last told
	guide   mcast.Guide
	release func() // of the lock on the user's key

	datagrams chan datagram
	calls     chan func() // from other goroutines, to run on the loop
	events    chan member.Event
	stale     chan struct{}
	done      chan struct{}

	alarm, pulse *time.Timer // for the members' deadline, and for the heartbeat
	alarmAt      time.Duration

	fresh   bool // nothing has happened since the last snapshot
	dropped int  // events
	fault   error
}

// Join opens what a member needs. The caller must then call [Conference.Run].
func Join(options Options) (_ *Conference, err error) {
	c := &Conference{
		options:   options,
		pulses:    pulses{},
		began:     time.Now(),
		release:   func() {},
		datagrams: make(chan datagram, inputBacklog),
		calls:     make(chan func(), inputBacklog),
		events:    make(chan member.Event, eventBacklog),
		stale:     make(chan struct{}, 1),
		done:      make(chan struct{}),
		alarmAt:   member.Never,
		fresh:     true,
	}
	defer func() {
		if err != nil {
			c.close()
		}
	}()
	s := options.Session
	var m machine
	if s.Plain() {
		if options.Audio == nil {
			return nil, fmt.Errorf("%q is a plain stream, with no conference to take part in: leave out --no-audio to listen to it", s.Title)
		}
		m = member.NewListener(s)
	} else {
		if c.member, err = c.connect(); err != nil {
			return nil, err
		}
		m = c.member
	}
	if c.main, err = c.newSeat(m, s, options.Bus); err != nil {
		return nil, err
	}
	if options.Audio != nil {
		c.tool = &tool{conference: c, audio: *options.Audio}
	}
	if c.member != nil {
		c.save()
		c.keeper.store.Prune()
	}
	return c, nil
}

// connect joins the control group under the user's key.
func (c *Conference) connect() (_ *member.Member, err error) {
	o, s := c.options, c.options.Session
	if c.key, err = o.Home.Key(o.Name); err != nil {
		return nil, err
	}
	release, err := o.Home.Lock(o.Name, s.ID)
	if err != nil {
		return nil, err
	}
	c.release = release
	c.control, err = mcast.Open(s.Control, mcast.Options{
		Interface: o.Interface, Local: s.Local, TTL: s.TTL, DSCP: mcast.DSCPControl, Health: c.Report,
	})
	if err != nil {
		return nil, err
	}
	c.link = c.control.Link()
	c.guide.Lead(c.link.Name, c.link.Addr)
	return c.openStore()
}

// newMember starts the user's member of the conference, or of an aside.
func (c *Conference) newMember(s *session.Session, kept member.Kept) (*member.Member, error) {
	o := c.options
	config := member.Config{
		Session: s, Key: c.key, Epoch: c.nextEpoch(), Name: o.Name, Kept: kept, Address: c.link.Addr,
		Pack: library.PackLine, Policies: library.Names(), Signer: o.Signer,
	}
	rand.Read(config.Seed[:])
	return member.New(c.now(), config)
}

// Bus returns the number of the conference bus.
func (c *Conference) Bus() int { return c.main.bus.Number() }

func (c *Conference) now() time.Duration { return time.Since(c.began) }

func (c *Conference) close() {
	close(c.done)
	if c.tool != nil {
		c.tool.stop()
	}
	if c.main != nil {
		c.closeSeat(c.main)
	}
	if c.control != nil {
		c.control.Close()
	}
	c.release()
	close(c.events)
}
