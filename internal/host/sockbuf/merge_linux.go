package sockbuf

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// maxSockets makes up a Burst from the usual limit, with some to spare.
	maxSockets = 32
	// loadRandom is the offset at which a socket filter reads a random number
	// (SKF_AD_OFF + SKF_AD_RANDOM).
	loadRandom = 0xfffff000 + 56
)

// widen has n sockets share the port. Linux limits the buffer of each socket, not
// their sum, and a filter can have it deal datagrams among them. If anything is
// refused, the port keeps its one socket.
func (p *Port) widen(n int) {
	// The first socket was bound without this option, so a port in use is still an error.
	share := func(fd int) error {
		return errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error { return control(raw, share) }}
	err := controlConn(p.sockets[0], share)
	for err == nil && len(p.sockets) < min(n, maxSockets) {
		var conn net.PacketConn
		if conn, err = config.ListenPacket(context.Background(), "udp", p.Addr().String()); err == nil {
			Grow(conn.(*net.UDPConn), p.each)
			p.sockets = append(p.sockets, conn.(*net.UDPConn))
		}
	}
	if err == nil {
		err = controlConn(p.sockets[0], func(fd int) error { return deal(fd, len(p.sockets)) })
	}
	if err == nil {
		p.merger, err = newMerger(p.sockets)
	}
	if err != nil {
		for _, socket := range p.sockets[1:] {
			socket.Close()
		}
		p.sockets = p.sockets[:1]
	}
}

func deal(fd, sockets int) error {
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: loadRandom},
		{Code: unix.BPF_ALU | unix.BPF_MOD | unix.BPF_K, K: uint32(sockets)},
		{Code: unix.BPF_RET | unix.BPF_A},
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
}

func controlConn(conn *net.UDPConn, do func(fd int) error) error {
	raw, _ := conn.SyscallConn() // fails only for a nil conn
	return control(raw, do)
}

func control(raw syscall.RawConn, do func(fd int) error) (err error) {
	if closed := raw.Control(func(fd uintptr) { err = do(int(fd)) }); closed != nil {
		return closed
	}
	return err
}

// A merger reads several sockets as one, by the system's times of arrival.
type merger struct {
	poll   *os.File // an epoll of the sockets, which stay open while it is in use
	events [maxSockets]unix.EpollEvent
	buf    []byte
	stamp  struct {
		unix.Cmsghdr
		unix.Timespec
	}
	held  []arrival
	spare [][]byte
}

type arrival struct {
	at       int64 // nanoseconds
	datagram []byte
}

func newMerger(sockets []*net.UDPConn) (*merger, error) {
	poll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	err = unix.SetNonblock(poll, true) // so that the runtime waits on it
	for _, socket := range sockets {
		err = errors.Join(err, controlConn(socket, func(fd int) error {
			return unix.EpollCtl(poll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
		}))
	}
	if err != nil {
		unix.Close(poll)
		return nil, err
	}
	return &merger{poll: os.NewFile(uintptr(poll), "epoll"), buf: make([]byte, maxDatagram)}, nil
}

// run goes round the sockets. A datagram waits for the round after the one that
// found it, since an earlier one may have come to a socket that had been passed.
func (m *merger) run(pass func([]byte)) {
	raw, _ := m.poll.SyscallConn()
	round := func(poll uintptr) (found bool) {
		var settled int64
		if len(m.held) > 0 {
			settled = m.held[len(m.held)-1].at
		}
		ready, err := unix.EpollWait(int(poll), m.events[:], 0)
		if err != nil { // interrupted
			return true
		}
		for _, event := range m.events[:ready] {
			m.drain(uintptr(event.Fd))
		}
		slices.SortStableFunc(m.held, func(a, b arrival) int { return cmp.Compare(a.at, b.at) })
		n := 0
		for ; n < len(m.held) && m.held[n].at <= settled; n++ {
			pass(m.held[n].datagram)
			m.spare = append(m.spare, m.held[n].datagram)
		}
		m.held = slices.Delete(m.held, 0, n)
		return ready > 0
	}
	for raw.Read(round) == nil {
	}
}

// drain reads what waits at a socket. Its limit is more than any buffer holds of
// video, and keeps a flood from making it endless.
func (m *merger) drain(fd uintptr) {
	const limit = 4096
	for range limit {
		vector := unix.Iovec{Base: &m.buf[0], Len: maxDatagram}
		message := unix.Msghdr{Iov: &vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&m.stamp))}
		message.SetControllen(int(unsafe.Sizeof(m.stamp)))
		n, _, errno := unix.Syscall(unix.SYS_RECVMSG, fd, uintptr(unsafe.Pointer(&message)), unix.MSG_DONTWAIT)
		if errno != 0 {
			return
		}
		var datagram []byte
		if last := len(m.spare) - 1; last >= 0 {
			datagram, m.spare = m.spare[last][:0], m.spare[:last]
		}
		m.held = append(m.held, arrival{m.stamp.Nano(), append(datagram, m.buf[:n]...)})
	}
}

// close returns when no round is under way.
func (m *merger) close() { m.poll.Close() }
