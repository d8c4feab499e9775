//go:build linux || darwin

package relay

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// unsentLimit is what the kernel may hold beyond the bytes in flight.
const unsentLimit = 8 << 10

// limitBacklog keeps the queue for a slow link in the relay, which can reorder
// and drop it, and out of the kernel, which would take megabytes.
func limitBacklog(_, _ string, conn syscall.RawConn) error {
	return conn.Control(func(fd uintptr) {
		unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, unsentLimit) // a wish
	})
}
