package mcast

import (
	"net/netip"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	pollBatch = 32 // datagrams in one system call

	// pollBatches bounds one poll, so that a flood cannot hold the caller for ever.
	pollBatches = 64

	// maxPolled is what a jumbo frame can carry. Longer datagrams are dropped.
	maxPolled = 9216
)

// Poller takes the Conn out of Go's network poller, for a caller that wakes on
// a beat of its own: an arriving datagram then wakes no thread. Each call of
// poll hands the waiting datagrams to receive, with the times at which the
// kernel got them, and never blocks. Read fails from then on.
//
// It returns nil, and changes nothing, if the system cannot do this.
func (c *Conn) Poller(receive func(datagram []byte, from netip.AddrPort, arrival time.Time)) (poll func()) {
	c.receiving.Lock()
	defer c.receiving.Unlock()
	fd, err := detach(c.receiver)
	if err != nil {
		return nil
	}
	unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // without stamps, arrivals date from the last poll
	c.polled = os.NewFile(uintptr(fd), c.group.String())
	p := &poller{conn: c, receive: receive, last: time.Now(), data: make([]byte, pollBatch*maxPolled)}
	p.socket, _ = c.polled.SyscallConn() // fails only for a nil file
	p.read = p.readBatch
	for i := range p.messages {
		p.vectors[i].Base = &p.data[i*maxPolled]
		p.vectors[i].SetLen(maxPolled)
		p.reset(i)
	}
	return p.poll
}

type poller struct {
	conn    *Conn
	socket  syscall.RawConn
	receive func([]byte, netip.AddrPort, time.Time)
	read    func(fd uintptr) // readBatch, bound once
	count   int              // of datagrams in the batch
	last    time.Time        // when the socket was last found empty

	messages [pollBatch]struct {
		unix.Msghdr
		size uint32
	}
	vectors [pollBatch]unix.Iovec
	senders [pollBatch]sockaddr
	stamps  [pollBatch]struct {
		unix.Cmsghdr
		unix.Timespec
	}
	data []byte
}

func (p *poller) poll() {
	for range pollBatches {
		p.count = 0
		p.socket.Control(p.read) // does nothing after Close
		now := time.Now()
		for i := range p.count {
			message, from := &p.messages[i], p.senders[i].addrPort()
			// The stamp is by the wall clock, which may have been set since.
			age := min(max(time.Duration(now.UnixNano()-p.stamps[i].Nano()), 0), now.Sub(p.last))
			if message.Flags&unix.MSG_TRUNC == 0 && p.conn.wanted(from) {
				p.receive(p.data[i*maxPolled:][:message.size], from, now.Add(-age))
			}
			p.reset(i)
		}
		if p.count < pollBatch {
			p.last = now
			return
		}
	}
}

// readBatch cannot block, so it bypasses the scheduler, which would wake its monitor thread.
func (p *poller) readBatch(fd uintptr) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&p.messages)), pollBatch, unix.MSG_DONTWAIT, 0, 0)
	if errno == 0 {
		p.count = int(n)
	}
}

// reset prepares a message, whose lengths the kernel overwrites.
func (p *poller) reset(i int) {
	header := &p.messages[i].Msghdr
	*header = unix.Msghdr{Name: &p.senders[i][0], Namelen: unix.SizeofSockaddrInet6,
		Iov: &p.vectors[i], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&p.stamps[i]))}
	header.SetControllen(int(unsafe.Sizeof(p.stamps[i])))
}
