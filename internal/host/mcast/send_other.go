//go:build !linux

package mcast

import (
	"errors"
	"net"
	"net/netip"
)

// A sendSocket sends to one group.
type sendSocket struct {
	conn  *net.UDPConn
	group netip.AddrPort
}

// newSendSocket takes conn over.
func newSendSocket(conn *net.UDPConn, group netip.AddrPort) (*sendSocket, error) {
	return &sendSocket{conn, group}, nil
}

func (s *sendSocket) send(datagram []byte) error {
	_, err := s.conn.WriteToUDPAddrPort(datagram, s.group)
	return errors.Unwrap(err) // the cause, without the addresses
}

func (s *sendSocket) Close() error { return s.conn.Close() }
