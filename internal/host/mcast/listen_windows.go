package mcast

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/sys/windows"
)

// listenShared binds the wildcard, as package net does for a group, since
// Windows cannot bind a group's address. It delivers only the groups that a
// socket has joined, and applies the loopback option at the receiver.
func listenShared(group netip.AddrPort, _ int) (*net.UDPConn, error) {
	network := "udp6"
	if group.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenPacket(network, group.String())
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

// truncated reports whether a read succeeded but for a short buffer.
func truncated(err error) bool { return errors.Is(err, windows.WSAEMSGSIZE) }

const errPortTaken = windows.WSAEADDRINUSE
