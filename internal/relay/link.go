package relay

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ctconf/ct/internal/relay/bridge"
)

const (
	// queueSize holds a key frame, or the answers to a large vote.
	queueSize = 2048
	// closeTime is how long the last messages have to reach the broker.
	closeTime = time.Second
	// warningPause keeps a lasting fault from filling the log.
	warningPause = time.Minute
)

// patience is how long an envelope may wait for the connection. Media leaves
// half of what the receiver allows for the rest of the way. Control is repeated
// by its senders, so an old copy only holds up a newer one.
var patience = [bridge.Classes]time.Duration{
	bridge.VideoClass: 100 * time.Millisecond, bridge.AudioClass: 100 * time.Millisecond, bridge.ControlClass: time.Second,
}

// A link is the connection to the broker. Any call on that can wait for the
// network, so one goroutine makes them all.
type link struct {
	conn    *nats.Conn
	warn    func(string)
	queues  [bridge.Classes]chan outgoing
	wake    chan struct{}
	stop    chan struct{}
	stopped chan struct{}

	subscriptions map[*carrier]*[bridge.Tree + 1]*nats.Subscription // the goroutine's own

	mutex     sync.Mutex
	changes   map[*carrier]bridge.Topics
	lastFault string
	faultAt   time.Time
}

type outgoing struct {
	from    *carrier
	topic   bridge.Topic
	message []byte
	queued  time.Time
}

func dial(options Options, setConnected func(bool)) (*link, error) {
	l := &link{
		warn: options.Warn, wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
		subscriptions: map[*carrier]*[bridge.Tree + 1]*nats.Subscription{},
	}
	for class := range l.queues {
		l.queues[class] = make(chan outgoing, queueSize)
	}
	var err error
	l.conn, err = options.Broker.connect(
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil { // nil is our own Close
				setConnected(false)
				l.warn(fmt.Sprintf("The broker is out of reach (%v). This site carries on alone, and ct keeps trying.", err))
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			setConnected(true)
			l.warn(fmt.Sprintf("Reconnected to the broker at %s.", conn.ConnectedAddr()))
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { l.fault(err) }),
	)
	if err != nil {
		return nil, err
	}
	go l.run()
	return l, nil
}

func (l *link) fault(err error) {
	text := fmt.Sprintf("Trouble with the broker: %v.", err)
	switch {
	case errors.Is(err, nats.ErrSlowConsumer):
		text = "This relay cannot keep up with the broker, and is dropping packets. Give it more processor time."
	case errors.Is(err, nats.ErrMaxPayload):
		text = "A datagram is too large for the broker. Send smaller packets, or raise the server's max_payload."
	case errors.Is(err, nats.ErrPermissionViolation):
		text = "The broker refuses this session's subjects. Let this user publish and subscribe to ct.>."
	}
	l.mutex.Lock()
	news := text != l.lastFault || time.Since(l.faultAt) > warningPause
	if news {
		l.lastFault, l.faultAt = text, time.Now()
	}
	l.mutex.Unlock()
	if news {
		l.warn(text)
	}
}

// offer queues a message, or drops it. It never waits.
func (l *link) offer(out outgoing) {
	select {
	case l.queues[out.topic.Class()] <- out:
		l.nudge()
	default:
		out.from.overflow[out.topic.Class()].Add(1)
	}
}

// want sets a carrier's subscriptions. It never waits for the network.
func (l *link) want(c *carrier, topics bridge.Topics) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.changes == nil {
		l.changes = map[*carrier]bridge.Topics{}
	}
	l.changes[c] = topics
	l.nudge()
}

func (l *link) nudge() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *link) run() {
	defer close(l.stopped)
	for {
		select {
		case <-l.wake:
			l.drain()
		case <-l.stop:
			l.drain()
			l.conn.FlushTimeout(closeTime)
			l.conn.Close()
			return
		}
	}
}

func (l *link) drain() {
	for {
		l.resubscribe()
		out, found := l.next()
		if !found {
			return
		}
		if class := out.topic.Class(); time.Since(out.queued) > patience[class] {
			out.from.overflow[class].Add(1)
		} else if err := l.conn.Publish(out.from.subjects[out.topic], out.message); errors.Is(err, nats.ErrMaxPayload) {
			l.fault(err) // any other error is a lost connection, which has its own warning
		}
	}
}

// next takes control before audio, and audio before video.
func (l *link) next() (outgoing, bool) {
	for class := len(l.queues) - 1; class >= 0; class-- {
		if len(l.queues[class]) > 0 {
			return <-l.queues[class], true
		}
	}
	return outgoing{}, false
}

func (l *link) resubscribe() {
	l.mutex.Lock()
	changes := l.changes
	l.changes = nil
	l.mutex.Unlock()
	for c, topics := range changes {
		held := l.subscriptions[c]
		if held == nil {
			held = new([bridge.Tree + 1]*nats.Subscription)
			l.subscriptions[c] = held
		}
		for topic, subscription := range held {
			var err error
			switch wanted := topics.Has(bridge.Topic(topic)); {
			case wanted && subscription == nil:
				held[topic], err = l.conn.ChanSubscribe(c.subjects[topic], c.inbox)
			case !wanted && subscription != nil:
				held[topic], err = nil, subscription.Unsubscribe()
			}
			if err != nil {
				l.fault(err)
			}
		}
		if topics == 0 {
			delete(l.subscriptions, c)
		}
	}
}

func (l *link) close() {
	close(l.stop)
	select {
	case <-l.stopped:
	case <-time.After(2 * closeTime): // a write is stuck, and will time out by itself
	}
}
