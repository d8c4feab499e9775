package conference

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/home"
	"github.com/ctconf/ct/internal/library"
	"github.com/ctconf/ct/internal/mcast"
	"github.com/ctconf/ct/internal/session"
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

// Options say how to join a session from this machine.
type Options struct {
	Session   *session.Session
	Home      home.Home
	Name      string
	Interface string           // empty for the likeliest
	Bus       int              // 0 for a free one
	Audio     *Audio           // nil to run no audio tool
	Signer    agreement.Signer // nil for Ed25519; for benchmarks
}

// A Conference is a member at work: the one loop that owns a [Member] and joins
// it to the control group, the bus and the audio tool. It is a [Client].
type Conference struct {
	options Options
	began   time.Time
	control *mcast.Conn // nil for a plain stream
	member  *Member     // nil for a plain stream
	main    *seat
	aside   *asideSeat // nil outside an aside
	tool    *tool      // nil without audio
	release func()

	datagrams chan datagram
	calls     chan func() // from other goroutines, to run on the loop
	events    chan Event
	stale     chan struct{}
	done      chan struct{}

	fresh   bool // nothing has happened since the last snapshot
	dropped int  // events
	fault   error
}

type datagram struct {
	data []byte
	from netip.Addr
}

// Join opens what a member needs. The caller must then call [Conference.Run].
func Join(options Options) (_ *Conference, err error) {
	c := &Conference{
		options:   options,
		began:     time.Now(),
		release:   func() {},
		datagrams: make(chan datagram, inputBacklog),
		calls:     make(chan func(), inputBacklog),
		events:    make(chan Event, eventBacklog),
		stale:     make(chan struct{}, 1),
		done:      make(chan struct{}),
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
		m = newListener(s)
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
	return c, nil
}

// connect joins the control group under the user's key.
func (c *Conference) connect() (*Member, error) {
	o, s := c.options, c.options.Session
	key, err := o.Home.Key(o.Name)
	if err != nil {
		return nil, err
	}
	release, err := o.Home.Lock(o.Name, s.ID)
	if err != nil {
		return nil, err
	}
	c.release = release
	epoch, err := o.Home.Epoch(o.Name)
	if err != nil {
		return nil, err
	}
	c.control, err = mcast.Open(s.Control, mcast.Options{
		Interface: o.Interface, Local: s.Local, TTL: s.TTL, DSCP: mcast.DSCPControl, Warn: c.warn,
	})
	if err != nil {
		return nil, err
	}
	config := Config{Session: s, Key: key, Epoch: epoch, Name: o.Name, Address: c.control.Addr(), Pack: pack, Signer: o.Signer}
	rand.Read(config.Seed[:])
	return NewMember(c.now(), config)
}

// pack reads a policy's name or path, with any NAME=VALUE parameters after it.
func pack(policy string) ([]byte, error) {
	params := map[string]string{}
	for {
		space := strings.LastIndexByte(policy, ' ')
		name, value, isParam := strings.Cut(policy[space+1:], "=")
		if space < 0 || !isParam {
			_, bundle, err := library.Pack(policy, params)
			return bundle, err
		}
		params[name], policy = value, strings.TrimSpace(policy[:space])
	}
}

// Bus returns the number of the conference bus.
func (c *Conference) Bus() int { return c.main.bus.Number() }

func (c *Conference) now() time.Duration { return time.Since(c.began) }

// Run takes part until the context ends, the user quits or the conference is
// over. By the time it returns, the audio tool has gone.
func (c *Conference) Run(ctx context.Context) error {
	defer c.close()
	if c.control != nil {
		go c.readControl()
	}
	timer, beat := time.NewTimer(0), time.NewTicker(heartbeat)
	defer timer.Stop()
	defer beat.Stop()
	for armed := Never; ; {
		c.flush()
		if c.fault != nil {
			c.main.machine.Do(c.now(), Quit{})
			c.flush()
		}
		if c.main.machine.Done() {
			return c.fault
		}
		if deadline := c.deadline(); deadline != armed {
			armed = deadline
			timer.Reset(max(deadline, 0) - c.now())
		}
		select {
		case d := <-c.datagrams:
			c.receive(d)
		case call := <-c.calls:
			call()
		case <-timer.C:
			armed = Never
			c.tick()
		case <-beat.C:
			c.beat()
		case <-ctx.Done():
			c.main.machine.Do(c.now(), Quit{})
		}
	}
}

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
func (c *Conference) members(yield func(*Member) bool) {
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
	deadline := Never
	for m := range c.members {
		deadline = min(deadline, m.Deadline())
	}
	return deadline
}

func (c *Conference) tick() {
	for m := range c.members {
		m.SetBehind(c.now(), len(c.datagrams) > 0)
		m.Tick(c.now())
	}
	c.touch()
}

func (c *Conference) beat() {
	if c.member == nil {
		c.main.bus.Send(verbCoordinator, listenerName)
		return
	}
	c.member.SetAddress(c.now(), c.control.Addr())
	c.main.bus.Send(verbCoordinator, string(c.member.id))
	if c.aside != nil {
		c.aside.member.SetAddress(c.now(), c.control.Addr())
		c.aside.bus.Send(verbCoordinator, string(c.member.id))
	}
}

// flush sends and shows what the last step produced.
func (c *Conference) flush() {
	c.followAside()
	for _, event := range c.drain(c.main) {
		if ready, ok := event.(Ready); ok {
			ready.Bus = c.Bus()
			event = ready
		}
		c.publish(event)
	}
	if c.tool != nil && !c.main.machine.Done() {
		if c.aside != nil {
			c.tool.serve(c.aside.seat)
		} else {
			c.tool.serve(c.main)
		}
	}
}

func (c *Conference) publish(event Event) {
	c.touch()
	if c.dropped > 0 && len(c.events) < eventBacklog/2 {
		c.events <- Warning{Text: fmt.Sprintf("%d events were dropped because nothing was reading them", c.dropped)}
		c.dropped = 0
	}
	select {
	case c.events <- event:
	default:
		c.dropped++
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

// warn may be called from any goroutine, the loop included.
func (c *Conference) warn(text string) {
	go c.post(func() { c.publish(Warning{Text: text}) })
}

// post has the loop run a function, unless it has ended.
func (c *Conference) post(call func()) {
	select {
	case c.calls <- call:
	case <-c.done:
	}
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

func (c *Conference) close() {
	close(c.done)
	if c.tool != nil {
		c.tool.stop()
	}
	if c.main != nil {
		c.main.close()
	}
	if c.control != nil {
		c.control.Close()
	}
	c.release()
	close(c.events)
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
	switch command := command.(type) {
	case Mic:
		if c.tool == nil {
			return errors.New("ct runs no audio tool here, so it has no microphone: join without --no-audio")
		}
		c.tool.setMic(command.On)
		return nil
	}
	return c.main.machine.Do(c.now(), command)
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
