package relay

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/relay/bridge"
)

const (
	// inboxSize is 200 ms at 20,000 packets a second; any more would be stale.
	inboxSize = 4096
	// leastSleep is more than the wall clock is ever slewed between two ticks.
	leastSleep = 50 * time.Millisecond
)

// A carrier runs one session's bridge, and is its [bridge.Output].
type carrier struct {
	relay    *Relay
	route    route
	groups   [bridge.Lanes]*mcast.Conn
	subjects [bridge.Tree + 1]string
	inbox    chan *nats.Msg
	readers  sync.WaitGroup
	settled  chan struct{} // closed once it forwards or stands by
	done     chan struct{}
	overflow [bridge.Classes]atomic.Uint64 // envelopes that the link has dropped since the last tick

	// These are guarded by the relay's lock.
	bridge *bridge.Bridge
	timer  *time.Timer
	armed  time.Duration
	skew   time.Duration // of the wall clock, at the last tick
	role   string
	closed bool
}

func (r *Relay) open(route route) error {
	c := &carrier{relay: r, route: route,
		inbox: make(chan *nats.Msg, inboxSize), settled: make(chan struct{}), done: make(chan struct{})}
	for topic := range c.subjects {
		c.subjects[topic] = fmt.Sprintf("ct.%s.%v", route.name(), bridge.Topic(topic))
	}
	for lane := range bridge.Lanes {
		if !c.route.lanes[lane].IsValid() {
			continue
		}
		var err error
		if c.groups[lane], err = c.route.open(lane, r.options.Interface, r.options.Health); err != nil {
			c.closeGroups()
			return err
		}
	}

	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.carriers = append(r.carriers, c)
	c.bridge = bridge.New(bridge.Config{
		ID: bridge.NewID(time.Now(), rand.Uint32()), Spec: c.route.spec, Budget: r.budget, Always: r.options.Always, Output: c,
	})
	c.bridge.SetConnected(r.now(), r.connected)
	c.timer = time.AfterFunc(0, func() { c.step(c.tick) })
	c.readers.Go(c.readBroker)
	for lane, group := range c.groups {
		if group != nil {
			c.readers.Go(func() { c.readNetwork(bridge.Lane(lane)) })
		}
	}
	return nil
}

// step calls the bridge under the lock, and keeps the timer at its deadline.
func (c *carrier) step(call func(now time.Duration)) {
	c.relay.mutex.Lock()
	defer c.relay.mutex.Unlock()
	if c.closed {
		return
	}
	now := c.relay.now()
	call(now)
	if deadline := c.bridge.Deadline(); deadline != c.armed {
		c.armed = deadline
		c.timer.Reset(deadline - now)
	}
}

func (c *carrier) tick(now time.Duration) {
	// Round(0) leaves the wall clock only, which runs on while the machine sleeps.
	wall := time.Now()
	skew := wall.Round(0).Sub(c.relay.began.Round(0)) - wall.Sub(c.relay.began)
	if skew-c.skew > leastSleep {
		c.bridge.Slept(skew - c.skew)
	}
	c.skew, c.armed = skew, 0
	for class := range bridge.Classes {
		if n := c.overflow[class].Swap(0); n > 0 {
			c.bridge.Overflow(now, class, n)
		}
	}
	c.bridge.Tick(now)
	c.narrate()
}

// narrate logs what has changed since the last tick.
func (c *carrier) narrate() {
	status, role := c.bridge.Status(), c.role
	switch {
	case status.Forwarding:
		role = "forwarding on " + c.groups[bridge.ControlLane].Interface()
	case status.StandingBy:
		role = "standing by, since other relays already join this network to the broker"
	}
	if role != c.role {
		if c.role == "" {
			close(c.settled)
		}
		c.role = role
		go c.relay.options.Log(fmt.Sprintf("%q: %s", c.route.spec.Title, role))
	}
}

func (c *carrier) readNetwork(lane bridge.Lane) {
	buf := make([]byte, mcast.MaxDatagram)
	for {
		n, from, err := c.groups[lane].Read(buf)
		if err != nil {
			return
		}
		c.step(func(now time.Duration) { c.bridge.FromNetwork(now, lane, buf[:n], from) })
	}
}

func (c *carrier) readBroker() {
	for {
		select {
		case message := <-c.inbox:
			if len(message.Data) > 0 { // an empty one only tests a relay's permissions
				c.step(func(now time.Duration) { c.bridge.FromBroker(now, message.Data) })
			}
		case <-c.done:
			return
		}
	}
}

// Multicast implements [bridge.Output].
func (c *carrier) Multicast(lane bridge.Lane, datagram []byte) {
	if group := c.groups[lane]; group != nil {
		group.Write(datagram) // one that cannot be sent is lost like any other
	}
}

// Publish implements [bridge.Output].
func (c *carrier) Publish(topic bridge.Topic, message []byte) {
	c.relay.link.offer(outgoing{c, topic, message, time.Now()})
}

// Subscribe implements [bridge.Output].
func (c *carrier) Subscribe(topics bridge.Topics) { c.relay.link.want(c, topics) }

func (c *carrier) close() {
	r := c.relay
	r.mutex.Lock()
	c.closed = true
	c.timer.Stop()
	c.bridge.Leave(r.now())
	r.carriers = slices.DeleteFunc(r.carriers, func(other *carrier) bool { return other == c })
	r.mutex.Unlock()
	close(c.done)
	c.closeGroups()
	c.readers.Wait()
}

func (c *carrier) closeGroups() {
	for _, group := range c.groups {
		if group != nil {
			group.Close()
		}
	}
}
