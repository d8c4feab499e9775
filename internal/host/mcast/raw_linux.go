package mcast

import (
	"cmp"
	"encoding/binary"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

// detach takes a socket out of Go's network poller. Unless it fails, it closes
// conn and returns a blocking descriptor for the same socket.
func detach(conn *net.UDPConn) (fd int, err error) {
	raw, _ := conn.SyscallConn() // fails only for a nil conn
	closed := raw.Control(func(original uintptr) { fd, err = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, 0) })
	if err := cmp.Or(closed, err); err != nil {
		return 0, err
	}
	conn.Close()
	unix.SetNonblock(fd, false)
	return fd, nil
}

// A sockaddr is the kernel's sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

// Offsets in a sockaddr, which begins with the family.
const portAt, addr4At, addr6At = 2, 4, 8

func sockaddrOf(a netip.AddrPort) (s sockaddr) {
	family, at := uint16(unix.AF_INET), addr4At
	if a.Addr().Is6() {
		family, at = unix.AF_INET6, addr6At
	}
	binary.NativeEndian.PutUint16(s[:], family)
	binary.BigEndian.PutUint16(s[portAt:], a.Port())
	copy(s[at:], a.Addr().AsSlice())
	return s
}

func (s *sockaddr) addrPort() netip.AddrPort {
	address := netip.AddrFrom4([4]byte(s[addr4At:]))
	if binary.NativeEndian.Uint16(s[:]) == unix.AF_INET6 {
		address = netip.AddrFrom16([16]byte(s[addr6At:])).Unmap()
	}
	return netip.AddrPortFrom(address, binary.BigEndian.Uint16(s[portAt:]))
}
