package rtpmedia

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

// checkEvery spaces the checks of a link's sockets.
const checkEvery = 500 * time.Millisecond

// Tune opens the sockets that the channels need, and closes the others.
func (l *link) Tune(send int, listen []int) {
	l.wanted = nil
	for _, channel := range listen {
		l.wanted = append(l.wanted, Socket{Channel: channel})
		if !l.stream.Plain {
			l.wanted = append(l.wanted, Socket{Channel: channel, RTCP: true})
		}
	}
	for leg := 1; leg < len(l.legs.all); leg++ {
		l.wanted = append(l.wanted, Socket{Leg: leg})
	}
	l.sending = Socket{Channel: send, SendOnly: !slices.Contains(listen, send)}
	if l.sending.SendOnly {
		l.wanted = append(l.wanted, l.sending)
	}
	for socket := range l.groups {
		if !slices.Contains(l.wanted, socket) {
			l.drop(socket)
		}
	}
	l.openWanted()
}

func (l *link) drop(socket Socket) {
	l.groups[socket].Close()
	l.drops[socket]++
	delete(l.groups, socket)
	delete(l.polls, socket)
}

func (l *link) openWanted() {
	l.failure = nil
	for _, socket := range l.wanted {
		if l.groups[socket] == nil {
			l.failure = cmp.Or(l.failure, l.open(socket))
		}
	}
	if l.failure == nil {
		l.Report(health.Cleared("socket", "The "+l.medium+" tool has its sockets again.").About(l.medium))
	} else if l.started {
		l.Report(health.Failed("socket", "The "+l.medium+" tool lacks a socket, and keeps trying", l.failure).About(l.medium))
	}
}

// checkSockets tries again for those that are missing, and watches a plain
// stream's legs.
func (l *link) checkSockets(now time.Time) {
	if len(l.groups) < len(l.wanted) {
		l.openWanted()
	}
	for number := range l.legs.all {
		place := fmt.Sprintf("group %d of the stream", number+1)
		if group, ok := l.groups[Socket{Leg: number}].(watched); ok {
			place = group.Place()
		}
		if l.groups[Socket{Leg: number}] != nil {
			l.Report(l.legs.judge(number, place, now).About(l.legName(number)))
		}
	}
	// A conference's tool has nothing to watch, and is spared the waking.
	if l.checking = false; len(l.groups) < len(l.wanted) || l.stream.Plain {
		l.checkSoon()
	}
}

func (l *link) checkSoon() {
	if !l.checking {
		l.checking = true
		time.AfterFunc(checkEvery, func() { l.do(l.checkSockets) })
	}
}

func (l *link) legName(number int) string { return fmt.Sprint(l.medium, " leg ", number+1) }

func (l *link) open(socket Socket) error {
	group, err := l.stream.Open(socket)
	if err != nil {
		l.checkSoon()
		return err
	}
	l.groups[socket] = group
	if w, ok := group.(watched); ok && !socket.RTCP { // the two ports share their fate
		w.Watch(func(change health.Change) {
			if socket.Leg > 0 { // it may have a network of its own
				change = change.About(l.legName(socket.Leg))
			}
			l.Report(change)
		})
	}
	if socket.SendOnly {
		return nil
	}
	if p, ok := group.(poller); ok && l.polls != nil && !socket.RTCP {
		if poll := p.Poller(func(datagram []byte, from netip.AddrPort, arrival time.Time) {
			l.receive(socket, datagram, from.Addr(), arrival)
		}); poll != nil {
			l.polls[socket] = poll
			return nil
		}
	}
	drops := l.drops[socket]
	l.readers.Go(func() {
		err := l.read(socket, group)
		l.do(func(time.Time) {
			if l.drops[socket] == drops { // nobody has closed it
				l.drop(socket)
				l.Report(health.Raised("socket", fmt.Sprintf("A socket of the %s tool has failed: %v.", l.medium, err), "ct opens it again.").About(l.medium))
				l.checkSoon()
			}
		})
	})
	return nil
}

func (l *link) read(socket Socket, group Group) error {
	buf := make([]byte, maxDatagram)
	for {
		n, from, err := group.Read(buf)
		if err != nil {
			return err
		}
		arrival := time.Now()
		l.do(func(time.Time) { l.receive(socket, buf[:n], from.Addr(), arrival) })
	}
}

func (l *link) receive(socket Socket, datagram []byte, from netip.Addr, arrival time.Time) {
	if socket.RTCP {
		l.endpoint.ReceiveRTCP(socket.Channel, datagram, from, arrival)
		return
	}
	wanted := true
	if l.stream.Plain {
		from, wanted = l.legs.take(socket.Leg, datagram, from, arrival)
	}
	if wanted {
		l.endpoint.ReceiveRTP(socket.Channel, datagram, from, arrival)
	}
}

// WriteRTP sends on the sending channel. A datagram that cannot be sent is lost
// like any other; the group or the listeners' reports tell the user.
func (l *link) WriteRTP(datagram []byte) {
	if group := l.groups[l.sending]; group != nil {
		_ = group.Write(datagram)
	}
}

// WriteRTCP sends on a channel that is listened to.
func (l *link) WriteRTCP(channel int, datagram []byte) {
	if group := l.groups[Socket{Channel: channel, RTCP: true}]; group != nil {
		_ = group.Write(datagram)
	}
}
