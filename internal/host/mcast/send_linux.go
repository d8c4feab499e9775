package mcast

import (
	"net"
	"net/netip"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A sendSocket sends to one group. It is kept out of Go's network poller,
// which every datagram would wake with the news that there is room for more.
type sendSocket struct {
	fd    int
	group sockaddr

	mutex  sync.RWMutex // keeps fd open during a send
	closed bool
}

// newSendSocket takes conn over.
func newSendSocket(conn *net.UDPConn, group netip.AddrPort) (*sendSocket, error) {
	fd, err := detach(conn)
	if err != nil {
		conn.Close()
		return nil, err
	}
	return &sendSocket{fd: fd, group: sockaddrOf(group)}, nil
}

// send bypasses the scheduler, which would wake its monitor thread, unless it
// has to wait for room.
func (s *sendSocket) send(datagram []byte) error {
	s.mutex.RLock()
	defer s.mutex.RUnlock()
	if s.closed {
		return net.ErrClosed
	}
	fd, data, size := uintptr(s.fd), unsafe.Pointer(unsafe.SliceData(datagram)), uintptr(len(datagram))
	to, toSize := unsafe.Pointer(&s.group), uintptr(len(s.group))
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(data), size, unix.MSG_DONTWAIT, uintptr(to), toSize)
	for errno == unix.EAGAIN || errno == unix.EINTR {
		_, _, errno = unix.Syscall6(unix.SYS_SENDTO, fd, uintptr(data), size, 0, uintptr(to), toSize)
	}
	switch errno {
	case 0:
		return nil
	case unix.EPIPE: // shut down by Close
		return net.ErrClosed
	}
	return errno
}

// Close must be called only once.
func (s *sendSocket) Close() error {
	unix.Shutdown(s.fd, unix.SHUT_WR) // ends a waiting send, although it reports "not connected"
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.closed = true
	return unix.Close(s.fd)
}
