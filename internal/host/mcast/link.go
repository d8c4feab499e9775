package mcast

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// A Kind says how likely an interface is to lead to other people, best first.
type Kind int

// The kinds of interface.
const (
	Physical Kind = iota
	Virtual       // a VPN, or a bridge to containers or virtual machines
	Loopback
)

func (k Kind) String() string { return [...]string{"network", "virtual", "loopback"}[k] }

// virtualPrefixes begin the names that VPN, container and VM software gives
// its interfaces on Linux, macOS and Windows. No flag marks them.
var virtualPrefixes = []string{
	"awdl", "br-", "bridge", "cali", "cni", "docker", "flannel", "incusbr", "llw", "lxcbr", "lxdbr", "openvpn",
	"podman", "ppp", "tailscale", "tap", "tun", "utun", "vboxnet", "veth", "virbr", "virtualbox", "vmnet",
	"vmware", "wg", "zerotier", "zt",
}

// A Link is a working interface with one of its addresses.
type Link struct {
	Name  string
	Index int
	Addr  netip.Addr
	Kind  Kind

	network netip.Prefix
}

func (l Link) String() string { return fmt.Sprintf("%s (%v)", l.Name, l.Addr) }

// beside reports whether two links seem to be on one network. Self-assigned
// addresses look alike on all of them.
func (l Link) beside(other Link) bool {
	return l.network == other.network && (l.Name == other.Name || !l.Addr.IsLinkLocalUnicast())
}

func (l Link) iface() *net.Interface { return &net.Interface{Index: l.Index, Name: l.Name} }

// Pick returns the link that [Open] starts on.
func Pick(group netip.Addr, options Options) (Link, error) {
	if options.Local {
		return loopback(group)
	}
	links, err := Links(group)
	if err != nil {
		return Link{}, err
	}
	if len(links) == 0 {
		return Link{}, fmt.Errorf("no working interface has an address for group %v: connect to a network", group)
	}
	if link, ok := options.Guide.choose(links); ok {
		return link, nil
	}
	var names []string
	for _, link := range links {
		if want := options.Interface; want == "" || want == link.Name || want == link.Addr.String() {
			return link, nil
		}
		names = append(names, link.String())
	}
	return Link{}, fmt.Errorf("interface %q is missing, down or has no address for group %v: use --iface with one of %s",
		options.Interface, group, strings.Join(names, ", "))
}

func loopback(group netip.Addr) (Link, error) {
	if group.Is6() {
		return Link{}, errors.New("IPv6 multicast does not work on loopback: use an IPv4 group with --local")
	}
	interfaces, err := net.Interfaces()
	if err != nil {
		return Link{}, err
	}
	for _, iface := range interfaces {
		if iface.Flags&net.FlagLoopback != 0 && iface.Flags&net.FlagUp != 0 {
			return Link{Name: iface.Name, Index: iface.Index, Addr: netip.AddrFrom4([4]byte{127, 0, 0, 1}), Kind: Loopback}, nil
		}
	}
	return Link{}, errors.New("the loopback interface is down: bring it up (on Linux, ip link set lo up)")
}

// Links lists the links that could carry group, best first.
func Links(group netip.Addr) ([]Link, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("cannot list the network interfaces: %w", err)
	}
	var links []Link
	for _, iface := range interfaces {
		kind, ok := kindOf(iface)
		if !ok || kind == Loopback && group.Is6() {
			continue
		}
		addrs, _ := iface.Addrs() // an interface that has just gone has none
		for _, a := range addrs {
			if prefix, err := netip.ParsePrefix(a.String()); err == nil && prefix.Addr().Is4() == group.Is4() {
				links = append(links, Link{iface.Name, iface.Index, prefix.Addr(), kind, prefix.Masked()})
			}
		}
	}
	rank(links, routedSource(group))
	return links, nil
}

// kindOf classifies an interface, and reports whether it can carry multicast
// now. Linux's loopback can, although it lacks the flag.
func kindOf(iface net.Interface) (Kind, bool) {
	has := func(flags net.Flags) bool { return iface.Flags&flags == flags }
	if has(net.FlagLoopback) {
		return Loopback, has(net.FlagUp)
	}
	kind, name := Physical, strings.ToLower(iface.Name)
	if has(net.FlagPointToPoint) || slices.ContainsFunc(virtualPrefixes, func(p string) bool { return strings.HasPrefix(name, p) }) {
		kind = Virtual
	}
	return kind, has(net.FlagUp|net.FlagRunning|net.FlagMulticast) || has(net.FlagUp|net.FlagRunning|net.FlagPointToPoint)
}

// rank sorts links by kind, then puts self-assigned addresses last and the
// system's own choice, routed, first.
func rank(links []Link, routed netip.Addr) {
	doubt := func(l Link) int {
		switch {
		case l.Addr.IsLinkLocalUnicast():
			return 2
		case l.Addr != routed:
			return 1
		}
		return 0
	}
	slices.SortStableFunc(links, func(a, b Link) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(doubt(a), doubt(b)))
	})
}

// routedSource asks the routing table which address would send to group.
// Connecting a UDP socket sends nothing.
func routedSource(group netip.Addr) netip.Addr {
	const discardPort = 9
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(group, discardPort)))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	return localAddr(conn).Addr()
}
