package relay

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ctconf/ct/internal/host/health"
)

const (
	// retryWait, and as much jitter, separate two rounds of all the servers.
	retryWait = 250 * time.Millisecond
	// A connection that ends within steadyTime has mended nothing.
	steadyTime = time.Second
)

// A connection is one of the link's, from its start to its end.
type connection struct {
	*nats.Conn
	secure bool
	ended  chan struct{}
	reason error // the server's, if it gave one; read it after the end
}

func (l *link) connect() (*connection, *dialError) {
	c := &connection{ended: make(chan struct{})}
	conn, fault := l.dialer.dial(
		nats.ClosedHandler(func(*nats.Conn) { close(c.ended) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrSlowConsumer) {
				l.episodes.Note(time.Now(), health.Raised(relayBehind, "This relay cannot keep up with the broker, and is dropping packets.",
					"Give it more processor time."), "The relay keeps up with the broker again.")
			} else if !l.refusals.hear(err) {
				c.reason = err // every other error is followed by the end
			}
		}),
	)
	if fault != nil {
		return nil, fault
	}
	_, err := conn.TLSConnectionState()
	c.Conn, c.secure = conn, err == nil
	return c, nil
}

// keepConnected replaces each connection that ends, whatever ended it.
func (l *link) keepConnected(c *connection, setConnected func(bool)) {
	for {
		steady, wait := time.After(steadyTime), retryWait
		for open := true; open; {
			select {
			case <-steady:
				wait = 0
				l.clearDialFaults("")
				l.health(health.Cleared(brokerLost, fmt.Sprintf("Reconnected to the broker at %s.", c.ConnectedAddr())))
			case <-c.ended:
				open = false
			case <-l.stop:
				return
			}
		}
		setConnected(false)
		if c.reason == nil {
			c.reason = c.LastError()
		}
		l.health(health.Raised(brokerLost, fmt.Sprintf("The connection to the broker has ended (%v), so this site carries on alone.", c.reason),
			"Check the network and the server's log; ct keeps trying."))
		l.dialer.learn(c.Conn, c.secure)
		if c = l.reconnect(wait); c == nil {
			return
		}
		select {
		case l.fresh <- c.Conn:
			setConnected(true)
		case <-l.stop:
			c.Close()
			return
		}
	}
}

// reconnect returns nil if the link is closed first.
func (l *link) reconnect(wait time.Duration) *connection {
	for ; ; wait = retryWait + rand.N(retryWait) {
		select {
		case <-time.After(wait):
		case <-l.stop:
			return nil
		}
		c, fault := l.connect()
		if fault == nil {
			return c
		}
		l.health(health.Failed(fault.condition, "", fault))
		if fault.condition != brokerLost {
			l.clearDialFaults(fault.condition)
		}
	}
}

func (l *link) clearDialFaults(except string) {
	for _, name := range []string{brokerCertificate, brokerLogin, brokerLimit} {
		if name != except {
			l.health(health.Cleared(name, ""))
		}
	}
}
