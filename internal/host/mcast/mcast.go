// Package mcast joins an IPv4 or IPv6 multicast group and keeps it joined
// while links come and go.
//
// A [Conn] has two sockets. One receives and shares the group's port with
// other programs; the other sends from a port of its own, which is how a
// member tells its echo from its neighbours on the same host.
package mcast

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/sockbuf"
)

// Differentiated services code points, from RFC 4594.
const (
	DSCPVoice   = 46 // EF
	DSCPVideo   = 34 // AF41
	DSCPControl = 40 // CS5, signalling
)

// MaxDatagram is the largest payload of a UDP datagram over IPv4.
const MaxDatagram = 65507

// receiveBuffer holds the answers of a thousand members that arrive at once.
// The system may grant less.
const receiveBuffer = 2 << 20

// Options say how to join a group. The zero value joins on the best interface
// and stays on its link.
type Options struct {
	Interface string // a name or one of its addresses; empty picks one
	Local     bool   // keep to this host: loopback and TTL 0, whatever else is set
	SendOnly  bool   // do not join: Read only waits for Close
	TTL       int    // at least 1 is used, since 0 does not reliably keep a packet on the host
	DSCP      int

	// Guide, if set, overrules Interface once it leads. It cannot overrule Local.
	Guide *Guide

	// Sources, if any, are the only senders to hear (RFC 4570), or with Exclude
	// the ones not to hear.
	Sources []netip.Addr
	Exclude bool

	// ReceiveBuffer is the room to ask for, in bytes, if not the usual 2 MiB.
	// [Conn.ReceiveBuffer] says what was granted.
	ReceiveBuffer int

	// Health, if set, is told when the network goes, comes back or refuses
	// packets. It is called from any goroutine, may be told the same thing again,
	// and must neither block nor call the Conn. Close clears what was raised.
	Health func(health.Change)
}

// A Conn is a membership of one group. Its methods may be called concurrently.
type Conn struct {
	group    netip.AddrPort
	options  Options
	receiver *net.UDPConn
	sender   atomic.Pointer[sender]
	trouble  trouble
	position position
	overflow overflow
	granted  int // bytes of receive buffer

	receiving sync.Mutex // guards the change from receiver to polled
	polled    *os.File   // the receiving socket, once Poller has taken it

	closed       atomic.Bool
	stopWatching func()
}

// A sender is the sending socket on one link.
type sender struct {
	*sendSocket
	link   Link
	source netip.AddrPort
}

// Open joins group.
func Open(group netip.AddrPort, options Options) (*Conn, error) {
	group = plain(group)
	if !group.Addr().IsMulticast() || group.Port() == 0 {
		return nil, fmt.Errorf("%v is not a multicast group and port, such as 239.255.1.1:5004", group)
	}
	link, err := Pick(group.Addr(), options)
	if err != nil {
		return nil, err
	}
	c := &Conn{group: group, options: options, trouble: trouble{report: options.Health}, stopWatching: func() {}}
	if c.receiver, err = c.listen(link); errors.Is(err, errPortTaken) {
		return nil, fmt.Errorf("cannot listen on %v: %w; another program holds the port, so use another", group, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot listen on %v: %w", group, err)
	}
	if err := c.attach(link); err != nil {
		c.receiver.Close()
		return nil, fmt.Errorf("cannot join %v on %s: %w; wait a few seconds if it has only just come up, or choose another interface with --iface", group.Addr(), link.Name, err)
	}
	if options.Local {
		return c, nil
	}
	if link.Kind == Loopback && options.Interface == "" && !options.Guide.leads() {
		c.trouble.offline()
	}
	c.position.home = link
	c.stopWatching = c.watch()
	return c, nil
}

func (c *Conn) listen(link Link) (*net.UDPConn, error) {
	if c.options.SendOnly { // a socket that is never written to, to block Read
		return net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	}
	receiver, err := listenShared(c.group, link.Index)
	if err == nil {
		c.granted = sockbuf.Grow(receiver, cmp.Or(c.options.ReceiveBuffer, receiveBuffer))
	}
	return receiver, err
}

// attach moves both sockets to link.
func (c *Conn) attach(link Link) error {
	ttl := max(c.options.TTL, 1)
	if c.options.Local {
		ttl = 0
	}
	next, err := newSender(c.group, link, ttl, c.options.DSCP)
	if err != nil {
		return err
	}
	previous := c.sender.Load()
	if !c.options.SendOnly {
		if err := c.join(next, previous); err != nil {
			next.Close()
			return err
		}
	}
	c.sender.Store(next)
	if previous != nil {
		previous.Close()
	}
	return nil
}

// join moves the receiving socket's membership to the next sender's link.
func (c *Conn) join(next, previous *sender) error {
	c.receiving.Lock()
	defer c.receiving.Unlock()
	receiver := c.receiver
	if c.polled != nil {
		alias, err := net.FilePacketConn(c.polled)
		if err != nil {
			return err
		}
		defer alias.Close()
		receiver = alias.(*net.UDPConn)
	}
	group := net.UDPAddrFromAddrPort(c.group)
	membership := membershipOf(receiver, c.group.Addr())
	if previous != nil { // fails harmlessly if the interface has gone
		membership.LeaveGroup(previous.link.iface(), group)
	}
	dropEcho(receiver, next.source)
	return c.options.subscribe(membership, next.link.iface(), group)
}

// Read waits for a datagram from someone else. It cuts one that is longer than
// buf, and returns [net.ErrClosed] after Close.
func (c *Conn) Read(buf []byte) (n int, from netip.AddrPort, err error) {
	for {
		n, from, err = c.receiver.ReadFromUDPAddrPort(buf)
		if err != nil && !truncated(err) {
			return 0, netip.AddrPort{}, err
		}
		if from = plain(from); c.wanted(from) {
			return n, from, nil
		}
	}
}

// wanted reports whether datagrams from an address are passed on.
func (c *Conn) wanted(from netip.AddrPort) bool {
	foreign := c.options.Local && !from.Addr().IsLoopback()
	if from == c.sender.Load().source || foreign || c.options.SendOnly || !c.options.admits(from.Addr()) {
		return false
	}
	c.prove(from.Addr())
	return true
}

// SetReadDeadline makes Read fail from time t on.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.receiver.SetReadDeadline(t) }

// Write sends a datagram to the group. It fails only for an oversized datagram
// or after Close: one that the network refuses is lost like any other, and
// raises a condition.
func (c *Conn) Write(p []byte) error {
	if len(p) > MaxDatagram {
		return fmt.Errorf("a datagram of %d bytes is over the limit of %d", len(p), MaxDatagram)
	}
	if c.position.misplaced.Load() && !c.closed.Load() {
		return nil
	}
	s := c.sender.Load()
	c.overflow.echoes.Add(1)
	err := s.send(p)
	if err != nil {
		c.overflow.echoes.Add(^uint32(0))
	}
	if c.closed.Load() {
		return net.ErrClosed
	}
	if err == nil {
		c.trouble.sent(s.link)
	} else if !errors.Is(err, net.ErrClosed) { // ErrClosed: attach has just replaced s
		c.trouble.refused(s.link, err)
	}
	return nil
}

// Link returns the link in use, or the last one while it is down.
func (c *Conn) Link() Link { return c.sender.Load().link }

// Addr returns the source address that others see. It follows the link.
func (c *Conn) Addr() netip.Addr { return c.sender.Load().link.Addr }

// Interface returns the name of the interface in use.
func (c *Conn) Interface() string { return c.sender.Load().link.Name }

// ReceiveBuffer returns the room that the system granted for waiting datagrams,
// in the unit of [Options.ReceiveBuffer] and of Linux's net.core.rmem_max.
func (c *Conn) ReceiveBuffer() int { return c.granted }

// Close leaves the group and ends a waiting Read.
func (c *Conn) Close() error {
	if c.closed.Swap(true) {
		return net.ErrClosed
	}
	c.stopWatching()
	c.trouble.end()
	c.receiving.Lock()
	defer c.receiving.Unlock()
	closeReceiver := c.receiver.Close
	if c.polled != nil {
		closeReceiver = c.polled.Close
	}
	return errors.Join(closeReceiver(), c.sender.Load().Close())
}

// plain gives an address the one form in which addresses are compared.
func plain(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}
