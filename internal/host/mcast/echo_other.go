//go:build !linux

package mcast

import (
	"net"
	"net/netip"
)

// dropEcho leaves the echo to Read.
func dropEcho(*net.UDPConn, netip.AddrPort) {}
