package rtpmedia

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/host/sockbuf"
	"github.com/ctconf/ct/internal/rig/testenv"
)

const (
	usualLimit   = 212992 // of net.core.rmem_max
	framePackets = 500    // of 1,200 bytes, where that buffer holds under 200
)

// A narrowPath leads from a program through two video gates to a player. All of
// its sockets' buffers are as small as Linux usually allows.
type narrowPath struct {
	*testing.T
	sender, receiver *gate
	program, player  *net.UDPConn
	said             testenv.SharedText
	sequence         uint16
}

func (p *narrowPath) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func newNarrowPath(t *testing.T) *narrowPath {
	p, group, anyPort := &narrowPath{T: t}, testenv.Group(t), netip.MustParseAddrPort("127.0.0.1:0")
	open := func(config GateConfig) *gate {
		bus, err := confbus.Claim(0)
		p.must(err)
		t.Cleanup(func() { bus.Close() })
		config.Video, config.Bus, config.Warn = true, bus.Number(), func(text string) { fmt.Fprintln(&p.said, text) }
		config.Stream = Stream{Formats: []Format{{Name: "raw", PayloadType: 96, Rate: staticVideoRate}}, Open: func(s Socket) (Group, error) {
			port := group.Port()
			if s.RTCP {
				port++
			}
			return mcast.Open(netip.AddrPortFrom(group.Addr(), port), mcast.Options{Local: true, ReceiveBuffer: usualLimit})
		}}
		g := &gate{config: config, buffer: usualLimit, told: map[string]bool{}}
		t.Cleanup(g.close)
		p.must(g.open())
		return g
	}
	var err error
	p.player, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort))
	p.must(err)
	t.Cleanup(func() { p.player.Close() })
	sockbuf.Grow(p.player, usualLimit)
	p.sender, p.receiver = open(GateConfig{From: anyPort}), open(GateConfig{To: p.player.LocalAddr().(*net.UDPAddr).AddrPort()})
	p.program, err = net.DialUDP("udp", nil, p.sender.inlet.port.Addr())
	p.must(err)
	t.Cleanup(func() { p.program.Close() })
	return p
}

// tick stands in for the members, and for RunGate's clock.
func (p *narrowPath) tick() {
	for _, g := range []*gate{p.sender, p.receiver} {
		g.do(func(now time.Time) {
			if g == p.sender { // with no member, the other hears every source
				g.endpoint.Bus([]string{"coordinator", "me"}, now)
			}
			g.endpoint.Bus([]string{"unmute", "all"}, now)
			g.inspect(now)
		})
	}
}

func (p *narrowPath) keyFrame(write func([]byte)) {
	datagram := make([]byte, 1200)
	datagram[0], datagram[1] = 0x80, 96
	for range framePackets {
		p.sequence++
		binary.BigEndian.PutUint16(datagram[2:], p.sequence)
		write(datagram)
	}
}

func (p *narrowPath) send(datagram []byte) { p.program.Write(datagram) }

// played counts what a player gets that rests for 5 ms after each 50 packets, as if to decode them.
func (p *narrowPath) played() (n int) {
	for buf := make([]byte, 2000); ; n++ {
		p.player.SetReadDeadline(time.Now().Add(300 * time.Millisecond))
		if _, err := p.player.Read(buf); err != nil {
			return n
		}
		if n%50 == 0 {
			time.Sleep(5 * time.Millisecond)
		}
	}
}

func TestALargeKeyFrameCrossesSmallBuffers(t *testing.T) {
	p := newNarrowPath(t)
	testenv.Until(t, "a key frame arrives whole", func() bool {
		p.tick()
		played := make(chan int)
		go func() { played <- p.played() }()
		p.keyFrame(p.send)
		return <-played == framePackets
	})
	if said := p.said.String(); strings.Count(said, "only 212992 bytes") == 0 || !strings.Contains(said, "net.core.rmem_max") {
		t.Errorf("the gate said %q", said)
	}
}

func TestOverflowIsRaisedUntilItStops(t *testing.T) {
	raised := func(g *gate) bool {
		g.faults.mutex.Lock()
		defer g.faults.mutex.Unlock()
		return strings.Contains(fmt.Sprint(g.faults.board.Conditions()), "212992 bytes can take. Run sudo sysctl -w net.core.rmem_max=")
	}
	p := newNarrowPath(t)
	p.tick()
	p.receiver.do(func(time.Time) { // with its lock held, it is as if it got no processor time
		p.keyFrame(func(datagram []byte) { p.receiver.WriteRTP(datagram) })
		p.receiver.inspect(time.Now())
		if raised(p.receiver) {
			t.Error("the gate took its own echo for an overflow")
		}
		p.sender.do(func(time.Time) { p.keyFrame(p.sender.WriteRTP) })
	})
	if p.tick(); !raised(p.receiver) {
		t.Error("an overflow at the group went unnoticed")
	}
	p.receiver.do(func(now time.Time) { p.receiver.inspect(now.Add(gateLull)) })
	if raised(p.receiver) {
		t.Error("it outlasts a lull")
	}
}
