package mcast

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// membership is what the IPv4 and IPv6 socket options have in common. Nothing
// here uses control messages, which Windows lacks.
type membership interface {
	JoinGroup(*net.Interface, net.Addr) error
	JoinSourceSpecificGroup(iface *net.Interface, group, source net.Addr) error
	ExcludeSourceSpecificGroup(iface *net.Interface, group, source net.Addr) error
	LeaveGroup(*net.Interface, net.Addr) error
	SetMulticastInterface(*net.Interface) error
	SetMulticastLoopback(bool) error
}

func membershipOf(conn *net.UDPConn, family netip.Addr) membership {
	if family.Is4() {
		return ipv4.NewPacketConn(conn)
	}
	return ipv6.NewPacketConn(conn)
}

// newSender binds to the link's address, so that the source is known.
func newSender(group netip.AddrPort, link Link, ttl, dscp int) (*sender, error) {
	local := &net.UDPAddr{IP: link.Addr.AsSlice()}
	if link.Addr.Is6() && link.Addr.IsLinkLocalUnicast() {
		local.Zone = link.Name
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, err
	}
	// Marking is a wish that some systems refuse, so its error is dropped.
	m := membershipOf(conn, link.Addr)
	switch options := m.(type) {
	case *ipv4.PacketConn:
		options.SetTOS(dscp << 2)
		err = options.SetMulticastTTL(ttl)
	case *ipv6.PacketConn:
		options.SetTrafficClass(dscp << 2)
		err = options.SetMulticastHopLimit(ttl)
	}
	if err := errors.Join(err, m.SetMulticastInterface(link.iface()), m.SetMulticastLoopback(true)); err != nil {
		conn.Close()
		return nil, err
	}
	source := localAddr(conn)
	socket, err := newSendSocket(conn, group)
	return &sender{socket, link, source}, err
}

func localAddr(conn *net.UDPConn) netip.AddrPort {
	return plain(conn.LocalAddr().(*net.UDPAddr).AddrPort())
}
