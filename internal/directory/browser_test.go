package directory

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/rig/testenv"
)

// plugIn gives the test's namespace an interface with these addresses.
func plugIn(t *testing.T, addresses ...string) {
	lines := "link add eth0 type veth peer name far\nlink set far addrgenmode none up\nlink set eth0 addrgenmode none up\n"
	for _, address := range addresses {
		lines += "addr add " + address + " dev eth0\n"
	}
	ip := exec.Command(testenv.Program(t, "ip"), "-batch", "-")
	ip.Stdin = strings.NewReader(lines)
	if out, err := ip.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	testenv.Until(t, "eth0 is up", func() bool {
		eth0, err := net.InterfaceByName("eth0")
		return err == nil && eth0.Flags&net.FlagRunning != 0
	})
}

func browse(t *testing.T, groups ...netip.Addr) *Browser {
	b, err := Browse(Options{Groups: groups})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

// hears announces a stream on each group, and waits until b lists it.
func hears(t *testing.T, b *Browser, groups ...string) {
	for i, group := range groups {
		conn, err := mcast.Open(netip.AddrPortFrom(netip.MustParseAddr(group), sap.Port), mcast.Options{SendOnly: true})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		testenv.Until(t, "an announcement to "+group+" is listed", func() bool {
			conn.Write(fmt.Appendf([]byte("\x20\x00\x00\x01\x0a\x00\x00\x09"), "v=0\ns=%s\nc=IN IP4 239.1.1.%d\nm=audio 5004 RTP/AVP 0\n", group, i))
			return len(match(b.Sessions(), group)) == 1
		})
	}
}

func TestEveryScopeIsHeard(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	if err := os.WriteFile("/proc/sys/net/ipv4/igmp_max_memberships", []byte("1"), 0); err != nil {
		t.Fatal(err)
	}
	plugIn(t, "10.0.0.1/24", "fd00::1/64 nodad")
	b := browse(t, netip.MustParseAddr("239.16.33.255"))
	hears(t, b, "239.16.33.255", "224.2.127.254", "239.255.255.255", "239.195.255.255", "224.0.0.255", "224.0.0.56",
		"ff01::2:7ffe", "ff02::2:7ffe", "ff04::2:7ffe", "ff05::2:7ffe", "ff08::2:7ffe", "ff0b::2:7ffe", "ff0e::2:7ffe")
	if conditions := b.Conditions(); len(conditions) > 0 {
		t.Errorf("raised %v", conditions)
	}
}

func TestLackOfIPv6IsNoFault(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plugIn(t, "10.0.0.1/24")
	b := browse(t)
	hears(t, b, "239.195.255.255")
	if conditions := b.Conditions(); len(conditions) > 0 {
		t.Errorf("raised %v", conditions)
	}
	if got := fmt.Sprint(browse(t, netip.MustParseAddr("ff15::9")).Conditions()); !strings.Contains(got, "ff15::9") {
		t.Errorf("with an IPv6 group asked for: %s", got)
	}
}

func TestPortThatIsHeldIsNamed(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plugIn(t, "10.0.0.1/24", "fd00::1/64 nodad")
	hold := func(network string) {
		holder, err := net.ListenUDP(network, &net.UDPAddr{Port: sap.Port})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { holder.Close() })
	}
	hold("udp6")
	b := browse(t)
	hears(t, b, "239.255.255.255")
	if got := fmt.Sprint(b.Conditions()); !strings.Contains(got, "over IPv6 may be missed") || !strings.Contains(got, "holds the port") {
		t.Errorf("raised %s", got)
	}
	b.Close()
	hold("udp4")
	if _, err := Browse(Options{}); !strings.Contains(fmt.Sprint(err), "holds the port") {
		t.Errorf("with neither family: %v", err)
	}
}
