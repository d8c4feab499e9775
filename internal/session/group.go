package session

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
)

// FreeGroup picks a group in the local scope (RFC 2365) whose [Block] has none
// of the taken groups, if there is one.
func FreeGroup(taken []netip.Addr) netip.Addr {
	const stride = 32                               // the power of two that holds a block
	const first, blocks = 1 << 8, 254 << 8 / stride // 239.255.0/24 is popular and 239.255.255/24 is reserved
	used := map[netip.Addr]bool{}
	for _, addr := range taken {
		used[addr] = true
	}
	var group netip.Addr
	for _, i := range rand.Perm(blocks) {
		n := first + i*stride
		group = netip.AddrFrom4([4]byte{239, 255, byte(n >> 8), byte(n)})
		if !slices.ContainsFunc(Block(group), func(a netip.Addr) bool { return used[a] }) {
			break
		}
	}
	return group
}

// checkLayout reports why a conference's groups and ports cannot be counted from
// group. It is all that a file must pass, so that any that was once written opens.
func checkLayout(group netip.AddrPort) error {
	const firstPort, lastPort = 1024, 65536 - Ports
	addr := group.Addr()
	switch {
	case !addr.IsMulticast() || addr.Is4In6() || addr.Zone() != "":
		return fmt.Errorf("%v is not a multicast group: use one such as 239.255.1.0 or ff15::100", addr)
	case !Block(addr)[Channels].IsMulticast():
		return fmt.Errorf("a conference also needs the %d groups after %v: use a lower one", Channels, addr)
	case group.Port() < firstPort || group.Port() > lastPort:
		return fmt.Errorf("port %d is out of range: use one from %d to %d", group.Port(), firstPort, lastPort)
	}
	return nil
}

// CheckNewGroup reports why a new conference should not have its audio on group.
func CheckNewGroup(group netip.AddrPort) error {
	if err := checkLayout(group); err != nil {
		return err
	}
	first, example := group.Addr(), "239.255.1.0"
	if first.Is6() {
		example = "ff15::100"
	}
	for _, addr := range Block(first) {
		switch why := unfit(addr); {
		case why != "" && addr == first:
			return fmt.Errorf("%v %s: give a group such as --group %s", addr, why, example)
		case why != "":
			return fmt.Errorf("a conference also needs the %d groups after %v, and %v %s: give a group such as --group %s", Channels, first, addr, why, example)
		}
	}
	return nil
}

const (
	sourceSpecific = "is source-specific, so routers and switches carry it only from senders known in advance, and any member may send"
	sapGroup       = "is where SAP announces sessions"
)

// unfit4 has the parts of RFC 5771 and RFC 2365 that are not for conferences.
// The blocks that IANA merely reserves, such as 225/8, work and are in common use.
var unfit4 = []struct{ first, last, why string }{
	{"224.0.0.0", "224.0.0.255", "is for a link's own control protocols, is never routed, and goes to every port of a switch"},
	{"224.0.1.0", "224.0.1.255", "is for control protocols such as NTP and PTP"},
	{"224.2.127.254", "224.2.127.255", sapGroup},
	{"232.0.0.0", "232.255.255.255", sourceSpecific},
	{"239.195.255.0", "239.195.255.255", "is at the top of its scope, which is kept for services such as SAP"},
	{"239.255.255.0", "239.255.255.255", "is at the top of its scope, which is kept for services such as SAP and SSDP"},
}

// unfit ends a sentence that says why a conference cannot use a group, or is empty.
func unfit(group netip.Addr) string {
	if group.Is6() {
		return unfit6(group.As16())
	}
	for _, r := range unfit4 {
		if !group.Less(netip.MustParseAddr(r.first)) && !netip.MustParseAddr(r.last).Less(group) {
			return r.why
		}
	}
	return ""
}

// unfit6 follows RFC 4291, section 2.7, and RFC 3306.
func unfit6(group [16]byte) string {
	const permanent, transient, prefixBased, embeddedRP = 0, 1, 3, 7
	flags, scope, prefixLength := group[1]>>4, group[1]&0xf, group[3]
	group[1] = 0 // permanent groups mean the same in every scope
	unscoped := netip.AddrFrom16(group)
	switch {
	case scope == 0 || scope == 0xf:
		return fmt.Sprintf("has the reserved scope %x, which hosts and routers may drop", scope)
	case scope == 1:
		return "is interface-local and never leaves this machine, which is what --local is for"
	case flags == prefixBased && prefixLength == 0:
		return sourceSpecific
	case !slices.Contains([]byte{permanent, transient, prefixBased, embeddedRP}, flags):
		return fmt.Sprintf("has the flags %x, which no standard allows", flags)
	case flags == permanent && netip.MustParsePrefix("ff00::/120").Contains(unscoped):
		return "is for control protocols such as neighbour discovery, mDNS and SSDP"
	case flags == permanent && netip.MustParsePrefix("ff00::2:7ffe/127").Contains(unscoped):
		return sapGroup
	}
	return ""
}
