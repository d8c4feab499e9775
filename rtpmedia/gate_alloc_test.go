package rtpmedia

import (
	"encoding/binary"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/ctconf/ct/confbus"
)

// counter is a Group that counts what is sent to it, and has nothing to read.
type counter struct {
	sent   *int
	closed chan struct{}
}

func (c counter) Read([]byte) (int, netip.AddrPort, error) {
	<-c.closed
	return 0, netip.AddrPort{}, net.ErrClosed
}

func (c counter) Write([]byte) error { *c.sent++; return nil }
func (c counter) Close() error       { close(c.closed); return nil }

func TestTheGateAllocatesNothingForAPacket(t *testing.T) {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	bus, err := confbus.Claim(0)
	must(err)
	defer bus.Close()
	anyPort := netip.MustParseAddrPort("127.0.0.1:0")
	player, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort))
	must(err)
	defer player.Close()

	sent := 0
	g := &gate{config: GateConfig{Bus: bus.Number(), From: anyPort, To: player.LocalAddr().(*net.UDPAddr).AddrPort(), Stream: Stream{
		Formats: []Format{{Name: "pcmu", Rate: 8000}},
		Open:    func(Socket) (Group, error) { return counter{&sent, make(chan struct{})}, nil },
	}}}
	defer g.close()
	must(g.open())

	const packets = 100
	datagram, delivered := append([]byte{0x80}, make([]byte, 171)...), make([]byte, 200)
	g.do(func(now time.Time) {
		for _, words := range [][]string{{"coordinator", "me"}, {"source", "bob", "audio", "0", "127.0.0.1"}, {"unmute", "all"}} {
			g.endpoint.Bus(words, now)
		}
		player.SetReadDeadline(now.Add(time.Minute))
		allocations := testing.AllocsPerRun(packets, func() {
			binary.BigEndian.PutUint16(datagram[2:], uint16(sent))
			g.inlet.forward(datagram, now)
			g.endpoint.ReceiveRTP(0, datagram, anyPort.Addr(), now)
			_, err := player.Read(delivered)
			must(err)
		})
		if allocations != 0 || sent < packets {
			t.Errorf("%v allocations a packet, and %d sent", allocations, sent)
		}
	})
}
