package mcast

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestSourceFiltersSurviveARejoin(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	a, b := netip.MustParseAddr("10.1.0.2"), netip.MustParseAddr("10.1.0.3")
	many := []netip.Addr{a} // more than Linux filters
	for i := range 30 {
		many = append(many, netip.MustParseAddr(fmt.Sprint("10.2.0.", i+1)))
	}
	plug(t, "eth0", "10.1.0.1/24", "10.1.0.2/24", "10.1.0.3/24")
	listeners := []*Conn{
		open(t, group4, Options{Sources: []netip.Addr{a, a}}),
		open(t, group4, Options{Sources: many}),
		open(t, group4, Options{Sources: []netip.Addr{b}, Exclude: true}),
	}
	onlyA := func() {
		open(t, group4, Options{Interface: b.String(), SendOnly: true}).Write([]byte("b"))
		open(t, group4, Options{Interface: a.String(), SendOnly: true}).Write([]byte("a"))
		for _, c := range listeners {
			expect(t, c, "a")
		}
	}
	onlyA()
	old := listeners[0].Link()
	ip(t, "link del eth0")
	plug(t, "eth0", "10.1.0.1/24", "10.1.0.2/24", "10.1.0.3/24")
	for _, c := range listeners {
		testenv.Until(t, "a rejoin", func() bool { return c.Link().Index != old.Index })
	}
	onlyA()
}

func TestReceiveBufferIsInTheUnitAsked(t *testing.T) {
	const small = 64 << 10 // within every system's limit
	if got := open(t, testenv.Group(t), Options{Local: true, ReceiveBuffer: small}).ReceiveBuffer(); got != small {
		t.Errorf("granted %d", got)
	}
}
