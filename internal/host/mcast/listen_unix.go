//go:build unix

package mcast

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// listenShared binds to the group's own address. Package net would bind the
// wildcard instead, which also receives other groups and unicast on the port.
func listenShared(group netip.AddrPort, index int) (*net.UDPConn, error) {
	family, port := unix.AF_INET, int(group.Port())
	var address unix.Sockaddr
	if group.Addr().Is4() {
		address = &unix.SockaddrInet4{Port: port, Addr: group.Addr().As4()}
	} else {
		family = unix.AF_INET6
		scoped := &unix.SockaddrInet6{Port: port, Addr: group.Addr().As16()}
		if group.Addr().IsLinkLocalMulticast() || group.Addr().IsInterfaceLocalMulticast() {
			scoped.ZoneId = uint32(index)
		}
		address = scoped
	}

	syscall.ForkLock.RLock() // no child may inherit the socket before it is marked
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, unix.IPPROTO_UDP)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), group.String())
	defer file.Close()

	if err := errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), share(fd, family)); err != nil {
		return nil, err
	}
	if err := unix.Bind(fd, address); err != nil {
		return nil, err
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

// truncated is never true here: Unix cuts a long datagram without an error.
func truncated(error) bool { return false }

const errPortTaken = unix.EADDRINUSE
