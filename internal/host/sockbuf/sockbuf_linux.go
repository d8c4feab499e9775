package sockbuf

import (
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Grow asks for a receive buffer, and returns the size that was granted.
// Linux cuts a request to net.core.rmem_max without a word, unless the process
// has CAP_NET_ADMIN and insists.
func Grow(conn *net.UDPConn, size int) (granted int) {
	raw, _ := conn.SyscallConn() // fails only for a nil conn
	raw.Control(func(fd uintptr) {
		if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) != nil {
			unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF, size)
		}
		granted, _ = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF)
	})
	return granted / 2 // it reports double, the other half being for its bookkeeping
}

// Drops returns how many datagrams the system has dropped at a socket, for lack
// of room or by its filter.
func Drops(conn *net.UDPConn) uint32 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	raw, _ := conn.SyscallConn()
	raw.Control(func(fd uintptr) {
		unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	})
	return info[unix.SK_MEMINFO_DROPS]
}
