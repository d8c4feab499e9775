//go:build !linux

package mcast

import (
	"net/netip"
	"time"
)

// Poller returns nil: only Linux has polling, so the caller must use Read.
func (c *Conn) Poller(func(datagram []byte, from netip.AddrPort, arrival time.Time)) (poll func()) {
	return nil
}
