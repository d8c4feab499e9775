package rtpmedia

import (
	cryptorand "crypto/rand"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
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

	groups  map[Socket]Group
	sending Group // one of groups, or nil
	failure error // of the last Tune
	started bool
	readers sync.WaitGroup
}

// newLink connects to a bus; a plain stream may do without, as bus 0. Notices
// and faults also go to warn, unless it is nil.
func newLink(stream Stream, bus int, warn func(string)) (l *link, err error) {
	l = &link{stream: stream, warn: warn, groups: map[Socket]Group{}}
	if stream.Open == nil {
		return l, errors.New("the stream has no Open function")
	}
	if bus != 0 || !stream.Plain {
		l.bus, err = confbus.Open(bus)
	}
	return l, err
}

// attach makes the endpoint of a tool, which has these bus messages to introduce itself.
func (l *link) attach(kind string, listener endpoint.Listener, introduction ...[]string) {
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
		Network: l, Listener: listener, Introduce: introduce, Random: rand.New(rand.NewChaCha8(seed))})
}

// start joins the first channel and says hello. From then on each bus message
// goes to the endpoint and then to steer, with the lock held. The tool must
// call the endpoint's Tick.
func (l *link) start(steer func(words []string, now time.Time)) error {
	l.Lock()
	defer l.Unlock()
	l.endpoint.Tick(time.Now())
	if l.failure != nil {
		return l.failure
	}
	l.started = true
	if l.bus != nil {
		l.readers.Go(func() { l.followBus(steer) })
	}
	return nil
}

func (l *link) followBus(steer func(words []string, now time.Time)) {
	for {
		message, err := l.bus.Receive()
		if err != nil {
			return
		}
		words := append([]string{message.Verb}, message.Args...)
		l.do(func(now time.Time) {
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

// Tune opens the sockets that the channels need, and closes the others.
func (l *link) Tune(send int, listen []int) {
	var wanted []Socket
	for _, channel := range listen {
		wanted = append(wanted, Socket{Channel: channel})
		if !l.stream.Plain {
			wanted = append(wanted, Socket{Channel: channel, RTCP: true})
		}
	}
	sending := Socket{Channel: send, SendOnly: !slices.Contains(listen, send)}
	wanted = append(wanted, sending)

	for socket, group := range l.groups {
		if !slices.Contains(wanted, socket) {
			group.Close()
			delete(l.groups, socket)
			delete(l.polls, socket)
		}
	}
	l.failure = nil
	for _, socket := range wanted {
		if l.groups[socket] == nil {
			l.open(socket)
		}
	}
	l.sending = l.groups[sending]
	if l.failure == nil {
		l.Report(health.Cleared("channels", "The audio channels are open again."))
	} else if l.started {
		l.Report(health.Failed("channels", "Cannot change channels", l.failure))
	}
}

func (l *link) open(socket Socket) {
	group, err := l.stream.Open(socket)
	if err != nil {
		l.failure = err
		return
	}
	l.groups[socket] = group
	if socket.SendOnly {
		return
	}
	receive := l.endpoint.ReceiveRTP
	if socket.RTCP {
		receive = l.endpoint.ReceiveRTCP
	} else if p, ok := group.(poller); ok && l.polls != nil {
		if poll := p.Poller(func(datagram []byte, from netip.AddrPort, arrival time.Time) {
			receive(socket.Channel, datagram, from.Addr(), arrival)
		}); poll != nil {
			l.polls[socket] = poll
			return
		}
	}
	l.readers.Go(func() {
		buf := make([]byte, maxDatagram)
		for {
			n, from, err := group.Read(buf)
			if err != nil {
				return
			}
			arrival := time.Now()
			l.do(func(time.Time) { receive(socket.Channel, buf[:n], from.Addr(), arrival) })
		}
	})
}

// WriteRTP sends on the sending channel. A datagram that cannot be sent is lost like any other.
func (l *link) WriteRTP(datagram []byte) {
	if l.sending != nil {
		_ = l.sending.Write(datagram)
	}
}

// WriteRTCP sends on a channel that is listened to.
func (l *link) WriteRTCP(channel int, datagram []byte) {
	if group := l.groups[Socket{Channel: channel, RTCP: true}]; group != nil {
		_ = group.Write(datagram)
	}
}
