package relay

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ctconf/ct/internal/host/episode"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/relay/bridge"
)

const (
	// queueSize holds a key frame, or the answers to a large vote.
	queueSize = 2048
	// closeTime is how long the last messages have to reach the broker.
	closeTime = time.Second
)

// patience is how long an envelope may wait for the connection. Media leaves
// half of what the receiver allows for the rest of the way. Control is repeated
// by its senders, so an old copy only holds up a newer one.
var patience = [bridge.Classes]time.Duration{
	bridge.VideoClass: 100 * time.Millisecond, bridge.AudioClass: 100 * time.Millisecond, bridge.ControlClass: time.Second,
}

// A link is the way to the broker, over one connection after another. Any call
// on a connection can wait for the network, so one goroutine makes them all.
type link struct {
	dialer   *dialer
	health   func(health.Change)
	episodes *episode.Tracker
	refusals *refusals
	queues   [bridge.Classes]chan outgoing
	fresh    chan *nats.Conn // takes the place of one that has ended
	wake     chan struct{}
	stop     chan struct{}
	stopped  chan struct{}

	// These are the goroutine's own.
	conn      *nats.Conn
	interests map[*carrier]*interest

	mutex   sync.Mutex
	changes map[*carrier]bridge.Topics
}

// An interest is what a carrier wants from the broker, and has asked for.
type interest struct {
	wanted bridge.Topics
	held   [bridge.Tree + 1]*nats.Subscription
}

type outgoing struct {
	from    *carrier
	topic   bridge.Topic
	message []byte
	queued  time.Time
}

func dial(options Options, setConnected func(bool)) (*link, error) {
	d, err := newDialer(options.Broker)
	if err != nil {
		return nil, err
	}
	l := &link{
		dialer: d, health: options.Health, interests: map[*carrier]*interest{},
		episodes: &episode.Tracker{Lull: lull, Report: options.Health},
		refusals: &refusals{health: options.Health, heard: map[refusal]bool{}},
		fresh:    make(chan *nats.Conn), wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	for class := range l.queues {
		l.queues[class] = make(chan outgoing, queueSize)
	}
	first, fault := l.connect()
	if fault != nil {
		return nil, fault
	}
	l.conn = first.Conn
	go l.run()
	go l.keepConnected(first, setConnected)
	return l, nil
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
	retries := time.NewTicker(refusalRetry)
	defer retries.Stop()
	for {
		select {
		case <-l.wake:
			l.drain()
		case l.conn = <-l.fresh:
			l.renew(func(string) bool { return true })
			retries.Reset(refusalRetry)
		case <-retries.C:
			l.retry()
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
			// Any other error is a lost connection, which has its own condition.
			l.episodes.Note(time.Now(), health.Raised(brokerPayload,
				fmt.Sprintf("Packets are too large for the broker, and are dropped: one needs %d bytes and the limit is %d.", len(out.message), l.conn.MaxPayload()),
				"Send smaller packets, or raise the server's max_payload."), "Packets fit the broker's limit again.")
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
		if l.interests[c] == nil {
			l.interests[c] = new(interest)
		}
		l.interests[c].wanted = topics
		l.subscribe(c)
		if topics == 0 {
			delete(l.interests, c)
		}
	}
}

// subscribe asks for what a carrier wants. Beacons and control come first, in
// case the broker limits subscriptions. A call fails only on a connection that
// has ended, and the next one starts afresh.
func (l *link) subscribe(c *carrier) {
	in := l.interests[c]
	for topic, subscription := range slices.Backward(in.held[:]) {
		switch wanted := in.wanted.Has(bridge.Topic(topic)); {
		case wanted && subscription == nil:
			in.held[topic], _ = l.conn.ChanSubscribe(c.subjects[topic], c.inbox)
		case !wanted && subscription != nil:
			in.held[topic] = nil
			subscription.Unsubscribe()
		}
	}
}

// renew subscribes anew to some subjects.
func (l *link) renew(chosen func(subject string) bool) {
	for c, in := range l.interests {
		for topic, subscription := range in.held {
			if subscription != nil && chosen(c.subjects[topic]) {
				in.held[topic] = nil
				subscription.Unsubscribe()
			}
		}
		l.subscribe(c)
	}
}

// retry asks again for what the broker has refused.
func (l *link) retry() {
	if l.conn.IsClosed() {
		return
	}
	due := l.refusals.due()
	l.renew(func(subject string) bool { return due[refusal{subscribing, subject}] || due[refusal{kind: tooMany}] })
	for c := range l.interests {
		for _, subject := range c.subjects {
			if due[refusal{publishing, subject}] {
				l.conn.Publish(subject, nil) // nobody may be speaking
			}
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
