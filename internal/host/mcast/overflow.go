package mcast

import (
	"sync/atomic"

	"github.com/ctconf/ct/internal/host/sockbuf"
)

// overflow tells drops for lack of room from those of a Conn's own echo, which
// the system counts together. The counts wrap.
type overflow struct {
	echoes atomic.Uint32 // counted before they are sent, so that none is taken for a loss
	known  atomic.Uint32 // the losses that have been reported
}

// Overflowed reports whether datagrams have found the receive buffer full since
// the last call. Only Linux tells, and not after [Conn.Poller].
func (c *Conn) Overflowed() bool {
	lost := sockbuf.Drops(c.receiver) - c.overflow.echoes.Load()
	if int32(lost-c.overflow.known.Load()) <= 0 {
		return false
	}
	c.overflow.known.Store(lost)
	return true
}
