package rtpmedia

import (
	cryptorand "crypto/rand"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
)

// maxDatagram is the most that UDP can carry.
const maxDatagram = 1 << 16

// link runs an endpoint on real sockets and the bus. Whoever uses the endpoint,
// or the tool that it calls back, holds the lock.
type link struct {
	sync.Mutex
	endpoint *endpoint.Endpoint

	stream Stream
	bus    *confbus.Bus // nil if there is none
	warn   func(string)
	faults faults

	// polls, if the tool sets it, reads the RTP sockets that allow it on the
	// tool's beat, where otherwise each packet would wake the process.
	polls map[Socket]func()

	medium   string // "audio" or "video"
	wanted   []Socket
	sending  Socket           // one of wanted
	groups   map[Socket]Group // those that are open
	drops    map[Socket]int   // how often each has been closed
	failure  error            // why one is not open
	checking bool             // checkSockets is due
	legs     legs

	started bool
	readers sync.WaitGroup
}

// newLink connects to a bus; a plain stream may do without, as bus 0. Notices
// and faults also go to warn, unless it is nil.
func newLink(stream Stream, bus int, warn func(string)) (l *link, err error) {
	l = &link{stream: stream, warn: warn, groups: map[Socket]Group{}, drops: map[Socket]int{}}
	if stream.Open == nil {
		return l, errors.New("the stream has no Open function")
	}
	if bus != 0 || !stream.Plain {
		l.bus, err = confbus.Open(bus)
	}
	if stream.Plain {
		l.Say("hello") // so that ct forgets the faults of a tool that crashed
	}
	return l, err
}

// attach makes the endpoint of a tool, which has these bus messages to introduce itself.
func (l *link) attach(kind string, listener endpoint.Listener, introduction ...[]string) {
	l.medium = kind
	if l.stream.Plain {
		l.legs = newLegs(l.stream, time.Now())
	}
	rates := map[uint8]int{}
	for _, format := range l.stream.Formats {
		rates[format.PayloadType] = format.Rate
	}
	var seed [32]byte
	cryptorand.Read(seed[:])
	introduce := func() {
		for _, words := range introduction {
			l.Say(words...)
		}
		l.repeatFaults(false)
	}
	l.endpoint = endpoint.New(endpoint.Config{Kind: kind, Rates: rates, Plain: l.stream.Plain, Key: l.stream.Key,
		Network: l, Listener: listener, Notice: l.notice, Introduce: introduce, Random: rand.New(rand.NewChaCha8(seed))})
}

// start joins the first channel and says hello. From then on each bus message
// goes to the endpoint and then to steer, with the lock held. The tool must
// call the endpoint's Tick.
func (l *link) start(steer func(words []string, now time.Time)) error {
	l.Lock()
	defer l.Unlock()
	l.endpoint.Tick(time.Now())
	if l.failure != nil && (!l.stream.Plain || len(l.groups) == 0) {
		return l.failure
	}
	l.started = true
	l.checkSoon()
	if l.bus != nil {
		l.readers.Go(func() { l.followBus(steer) })
	}
	return nil
}

func (l *link) followBus(steer func(words []string, now time.Time)) {
	for {
		message, err := l.bus.Receive()
		if err != nil {
			return // unless the link is closed, the endpoint finds that nobody answers
		}
		words := append([]string{message.Verb}, message.Args...)
		l.do(func(now time.Time) {
			if l.stream.Plain && message.Verb == "hello" { // in a conference, ct's answer has this effect
				l.repeatFaults(false)
			}
			if !l.stream.Plain && message.Verb == "coordinator" {
				l.Say("alive", l.medium)
			}
			l.endpoint.Bus(words, now)
			steer(words, now)
		})
	}
}

// do runs a step of the tool with the lock held, unless the link is closed.
func (l *link) do(step func(now time.Time)) {
	l.Lock()
	defer l.Unlock()
	if l.started {
		step(time.Now())
	}
}

// close says BYE, closes every socket and waits for their readers.
func (l *link) close() {
	l.Lock()
	if l.started {
		l.endpoint.Leave(time.Now())
	}
	l.started = false
	for _, group := range l.groups {
		group.Close()
	}
	l.repeatFaults(true)
	if !l.stream.Plain && l.medium != "" {
		l.Say("gone", l.medium)
	}
	if l.bus != nil {
		l.bus.Close()
	}
	l.Unlock()
	l.readers.Wait()
}

// Say sends on the bus, which may lose a message anyway.
func (l *link) Say(words ...string) {
	if l.bus != nil {
		_ = l.bus.Send(words[0], words[1:]...)
	}
}
