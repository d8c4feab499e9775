package mcast

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestEchoNeverLeavesTheKernel(t *testing.T) {
	group := testenv.Group(t)
	c, neighbour := open(t, group, local), open(t, group, local)
	// Only the address tells this one from c.
	twin, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr("127.0.0.2"), c.sender.Load().source.Port())))
	if err != nil {
		t.Fatal(err)
	}
	defer twin.Close()
	if err := membershipOf(twin, group.Addr()).SetMulticastInterface(c.sender.Load().link.iface()); err != nil {
		t.Fatal(err)
	}
	c.Write([]byte("echo"))
	neighbour.Write([]byte("neighbour"))
	twin.WriteToUDPAddrPort([]byte("twin"), group)

	c.SetReadDeadline(time.Now().Add(testenv.Patience))
	for buf, wanted := make([]byte, 100), map[string]bool{"neighbour": true, "twin": true}; len(wanted) > 0; {
		n, err := c.receiver.Read(buf)
		if err != nil || !wanted[string(buf[:n])] {
			t.Fatalf("the socket gave %q, %v", buf[:n], err)
		}
		delete(wanted, string(buf[:n]))
	}
}
