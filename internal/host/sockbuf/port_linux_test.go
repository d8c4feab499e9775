package sockbuf

import (
	"encoding/binary"
	"net"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

const usualLimit = 212992 // of net.core.rmem_max

// narrowPort opens a port whose sockets have the usual limit, and returns a way
// to send it numbered datagrams.
func narrowPort(t *testing.T, wanted int) (p *Port, send func(n int)) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	p = NewPort(conn, Grow(conn, usualLimit), wanted)
	t.Cleanup(p.Close)
	sender, err := net.DialUDP("udp", nil, p.Addr())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { sender.Close() })
	datagram, next := make([]byte, 1200), uint32(0)
	return p, func(n int) {
		for ; n > 0; n, next = n-1, next+1 {
			binary.BigEndian.PutUint32(datagram, next)
			sender.Write(datagram)
		}
	}
}

func TestOneSocketOverflowsAndSaysSo(t *testing.T) {
	p, send := narrowPort(t, usualLimit)
	send(1000)
	if !p.Overflowed() || p.Overflowed() || p.ReceiveBuffer() != usualLimit {
		t.Errorf("with %d bytes, the overflow was not reported once", p.ReceiveBuffer())
	}
}

func TestABurstBeyondTheLimitComesWholeAndInOrder(t *testing.T) {
	const burst, bursts = 2000, 10
	p, send := narrowPort(t, Burst)
	if other, err := net.ListenUDP("udp", p.Addr()); err == nil {
		other.Close()
		t.Error("another program can take the port")
	}
	time.Sleep(100 * time.Millisecond) // Linux starts to stamp arrivals a moment after it is first asked
	got, ended := make(chan uint32, burst), make(chan struct{})
	send(burst) // while nothing reads
	go func() {
		defer close(ended)
		p.Run(func(datagram []byte) { got <- binary.BigEndian.Uint32(datagram) })
	}()
	for want := range uint32(burst * bursts) {
		if want > 0 && want%burst == 0 {
			send(burst)
		}
		select {
		case n := <-got:
			if n != want {
				t.Fatalf("datagram %d came in place of %d", n, want)
			}
		case <-time.After(testenv.Patience):
			t.Fatalf("datagram %d never came", want)
		}
	}
	if p.Overflowed() {
		t.Error("it reports an overflow")
	}
	p.Close()
	<-ended
}
