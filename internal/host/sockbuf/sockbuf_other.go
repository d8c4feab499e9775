//go:build !linux

package sockbuf

import "net"

// Grow asks for a receive buffer, and returns the size that was granted.
// These systems refuse a size that is over their limit.
func Grow(conn *net.UDPConn, size int) (granted int) {
	for size > 0 && conn.SetReadBuffer(size) != nil {
		size /= 2
	}
	return size
}

// Drops returns 0, since these systems keep no count for a socket.
func Drops(*net.UDPConn) uint32 { return 0 }
