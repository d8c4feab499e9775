package sockbuf

import (
	"errors"
	"net"
)

// maxDatagram is the most that UDP can carry.
const maxDatagram = 1 << 16

// A Port receives unicast datagrams, with as much room for a burst as can be had.
type Port struct {
	sockets []*net.UDPConn
	each    int // bytes granted to a socket
	drops   uint32
	merger  *merger // nil with one socket
}

// NewPort takes over a socket that has been granted a buffer. If that is less than
// the room wanted, and the system can, it makes up the rest with more sockets.
func NewPort(conn *net.UDPConn, granted, wanted int) *Port {
	p := &Port{sockets: []*net.UDPConn{conn}, each: granted}
	if 0 < granted && granted < wanted {
		p.widen((wanted + granted - 1) / granted)
	}
	return p
}

// Addr returns the address at which the port listens.
func (p *Port) Addr() *net.UDPAddr { return p.sockets[0].LocalAddr().(*net.UDPAddr) }

// ReceiveBuffer returns the room that the port has, in bytes.
func (p *Port) ReceiveBuffer() int { return p.each * len(p.sockets) }

// Overflowed reports whether the system has dropped datagrams since the last call.
func (p *Port) Overflowed() bool {
	before := p.drops
	p.drops = 0
	for _, socket := range p.sockets {
		p.drops += Drops(socket)
	}
	return p.drops != before
}

// Run passes datagrams on in the order of their arrival, until Close. pass must
// not keep them.
func (p *Port) Run(pass func(datagram []byte)) {
	if p.merger != nil {
		p.merger.run(pass)
		return
	}
	for buf := make([]byte, maxDatagram); ; {
		if n, err := p.sockets[0].Read(buf); err == nil {
			pass(buf[:n])
		} else if errors.Is(err, net.ErrClosed) {
			return
		}
	}
}

// Close frees the port.
func (p *Port) Close() {
	if p.merger != nil {
		p.merger.close()
	}
	for _, socket := range p.sockets {
		socket.Close()
	}
}
