package mcast

import (
	"errors"
	"net"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/rig/testenv"
)

var (
	group4 = netip.MustParseAddrPort("239.255.9.1:17004")
	group6 = netip.MustParseAddrPort("[ff15::901]:17004")
	local  = Options{Local: true}
)

func open(t testing.TB, group netip.AddrPort, options Options) *Conn {
	t.Helper()
	c, err := Open(group, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

// expect requires the next datagram, so it also shows that none came before.
func expect(t *testing.T, c *Conn, want string) netip.AddrPort {
	t.Helper()
	buf := make([]byte, 100)
	c.SetReadDeadline(time.Now().Add(testenv.Patience))
	n, from, err := c.Read(buf)
	if err != nil || string(buf[:n]) != want {
		t.Fatalf("read %q, %v; want %q", buf[:n], err, want)
	}
	return from
}

func ip(t *testing.T, commands ...string) {
	t.Helper()
	for _, command := range commands {
		if out, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s: %v: %s", command, err, out)
		}
	}
}

// plug adds an interface whose cable ends in this namespace.
func plug(t *testing.T, name string, addresses ...string) {
	t.Helper()
	ip(t, "link add "+name+" type veth peer name far-"+name,
		"link set far-"+name+" addrgenmode none up", "link set "+name+" addrgenmode none up")
	for _, address := range addresses {
		ip(t, "addr add "+address+" dev "+name+" nodad")
	}
	testenv.Until(t, "a carrier on "+name, func() bool {
		iface, err := net.InterfaceByName(name)
		return err == nil && iface.Flags&net.FlagRunning != 0
	})
}

// exchange checks echo, neighbours on one host and two groups on one port.
func exchange(t *testing.T, group netip.AddrPort, options Options) {
	t.Helper()
	alice, bob := open(t, group, options), open(t, group, options)
	other := netip.AddrPortFrom(group.Addr().Next(), group.Port())
	carol, dave := open(t, other, options), open(t, other, options)

	carol.Write([]byte("other group"))
	expect(t, dave, "other group")
	alice.Write([]byte("from alice"))
	if from := expect(t, bob, "from alice"); from.Addr() != alice.Addr() {
		t.Errorf("from %v, but Addr is %v", from, alice.Addr())
	}
	bob.Write([]byte("from bob"))
	expect(t, alice, "from bob")
}

func TestLocal(t *testing.T) { exchange(t, testenv.Group(t), local) }

func TestOnlyLoopback(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	exchange(t, group4, local)
	exchange(t, group4, Options{Interface: "lo"})
	var warning string
	if c := open(t, group4, Options{Health: func(c health.Change) { warning = c.String() }}); c.Interface() != "lo" || !strings.Contains(warning, "No network") {
		t.Errorf("offline: on %s, warned %q", c.Interface(), warning)
	}
}

func TestBothFamilies(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24", "fd00::1/64")
	exchange(t, group4, Options{})
	exchange(t, group6, Options{})
	exchange(t, netip.MustParseAddrPort("[ff12::901]:17004"), Options{})

	ip(t, "addr add fe80::1/64 dev eth0 nodad", "addr del fd00::1/64 dev eth0")
	exchange(t, group6, Options{})
}

func TestLocalIsDeafToTheNetworkAndToUnicast(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24")
	inside, outside, witness := open(t, group4, local), open(t, group4, Options{}), open(t, group4, Options{})
	unicast, err := net.Dial("udp4", "127.0.0.1:17004")
	if err != nil {
		t.Fatal(err)
	}
	defer unicast.Close()
	unicast.Write([]byte("unicast"))
	inside.Write([]byte("must stay on loopback"))
	outside.Write([]byte("network"))
	expect(t, witness, "network")
	open(t, group4, local).Write([]byte("local"))
	expect(t, inside, "local")
}

func TestSendOnlyDoesNotJoin(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	sender := open(t, group4, Options{Local: true, SendOnly: true})
	if out, _ := exec.Command("ip", "maddr").Output(); strings.Contains(string(out), group4.Addr().String()) {
		t.Errorf("joined:\n%s", out)
	}
	listener := open(t, group4, local)
	sender.Write([]byte("heard"))
	expect(t, listener, "heard")
}

func TestPick(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "docker0", "172.17.0.1/16")
	plug(t, "wg0", "10.8.0.2/24")
	plug(t, "eth0", "169.254.3.3/16")
	plug(t, "eth1", "10.1.0.1/24")
	plug(t, "wlan0", "10.2.0.1/24")
	for _, c := range []struct{ route, asked, want string }{
		{"wlan0", "", "wlan0"},
		{"wg0", "", "eth1"},
		{"wg0", "wg0", "wg0"},
		{"wg0", "10.2.0.1", "wlan0"},
	} {
		ip(t, "route replace default dev "+c.route)
		if got := open(t, group4, Options{Interface: c.asked}).Interface(); got != c.want {
			t.Errorf("%+v: picked %s", c, got)
		}
	}
	if _, err := Open(group4, Options{Interface: "eth9"}); err == nil || !strings.Contains(err.Error(), "wlan0 (10.2.0.1)") {
		t.Errorf("a wrong name should list the right ones: %v", err)
	}
}

func TestLinkDropsAndChanges(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24")
	plug(t, "docker0", "172.17.0.1/16")
	warnings := make(chan string, 100)
	var board health.Board
	c := open(t, group4, Options{Health: func(change health.Change) {
		if board.Apply(change) && change.String() != "" {
			warnings <- change.String()
		}
	}})
	told := func(want string) {
		t.Helper()
		testenv.Until(t, "a warning", func() bool { return len(warnings) > 0 })
		if got := <-warnings; !strings.Contains(got, want) {
			t.Fatalf("told %q, want %q", got, want)
		}
	}
	works := func(address string) {
		t.Helper()
		peer := open(t, group4, Options{})
		defer peer.Close()
		c.Write([]byte("out"))
		if from := expect(t, peer, "out"); from.Addr().String() != address || c.Addr() != from.Addr() {
			t.Errorf("sent from %v with Addr %v, want %s", from, c.Addr(), address)
		}
		peer.Write([]byte("in"))
		expect(t, c, "in")
	}

	ip(t, "link del eth0")
	for range 3 {
		if err := c.Write([]byte("lost")); err != nil {
			t.Errorf("Write on a dead link: %v", err)
		}
	}
	told("Cannot send on eth0")
	told("eth0 is down")
	plug(t, "eth0", "10.1.0.1/24")
	told("Rejoined the network on eth0 (10.1.0.1)")
	works("10.1.0.1")

	ip(t, "addr add 10.3.0.7/24 dev eth0", "addr del 10.1.0.1/24 dev eth0")
	testenv.Until(t, "the new address", func() bool { return c.Addr().String() == "10.3.0.7" })
	works("10.3.0.7")
}

func TestNoAllocationPerPacket(t *testing.T) {
	group := testenv.Group(t)
	from, to, buf := open(t, group, Options{Local: true, SendOnly: true}), open(t, group, local), make([]byte, 200)
	to.SetReadDeadline(time.Now().Add(testenv.Patience))
	if n := testing.AllocsPerRun(100, func() { from.Write(buf); to.Read(buf) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestMisuse(t *testing.T) {
	if _, err := Open(netip.MustParseAddrPort("127.0.0.1:5004"), local); err == nil {
		t.Error("joined a unicast address")
	}
	c := open(t, testenv.Group(t), local)
	if c.Write(make([]byte, MaxDatagram+1)) == nil {
		t.Error("wrote an oversized datagram")
	}
	c.Close()
	_, _, err := c.Read(nil)
	if !errors.Is(err, net.ErrClosed) || !errors.Is(c.Write(nil), net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}
