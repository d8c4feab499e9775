package mcast

import (
	"net"

	"golang.org/x/sys/unix"
)

// growBuffer asks for a receive buffer, and returns the size that was granted.
// Linux cuts a request to net.core.rmem_max without a word, unless the process
// has CAP_NET_ADMIN and insists.
func growBuffer(conn *net.UDPConn, size int) (granted int) {
	raw, _ := conn.SyscallConn() // fails only for a nil conn
	raw.Control(func(fd uintptr) {
		if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) != nil {
			unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF, size)
		}
		granted, _ = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF)
	})
	return granted / 2 // it reports double, the other half being for its bookkeeping
}
