//go:build !linux

package mcast

import "net"

// growBuffer asks for a receive buffer, and returns the size that was granted.
// These systems refuse a size that is over their limit.
func growBuffer(conn *net.UDPConn, size int) (granted int) {
	for size > 0 && conn.SetReadBuffer(size) != nil {
		size /= 2
	}
	return size
}
