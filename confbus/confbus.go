// Package confbus is the conference bus, on which ct steers the media tools
// of one host.
//
// A bus is a multicast group on the loopback interface, wire-compatible with
// the LBL bus that vic uses. Everyone on it hears every message but their own.
// Any local user can join, and a message can be lost, so the bus carries no
// secrets and ct repeats its state to a tool that says "hello". The verbs are
// listed in docs/reference/bus.md.
//
// A media tool calls [Open] with the number that ct join shows. [Claim] is for
// the coordinator, of which a bus has one.
package confbus

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"

	"github.com/ctconf/ct/internal/host/mcast"
)

const (
	basePort = 57007 // bus n is on port basePort+n
	lastBus  = 65535 - basePort

	// Free buses start above Linux's range of client ports, and well above the
	// numbers that people type. They are picked at random, so that a tool left
	// over from one conference does not wake up in the next.
	firstFreeBus = 4000
	freeBusTries = 100
)

var busGroup = netip.AddrFrom4([4]byte{224, 255, 222, 239})

// A Bus is a connection to one conference bus. Its methods may be called
// concurrently.
type Bus struct {
	number int
	conn   *mcast.Conn
	claim  net.Listener // nil for a tool
}

// Open connects a tool to bus n, from 1 to 8528.
func Open(n int) (*Bus, error) {
	if n < 1 || n > lastBus {
		return nil, fmt.Errorf("there is no bus %d: use a number from 1 to %d", n, lastBus)
	}
	conn, err := mcast.Open(netip.AddrPortFrom(busGroup, port(n)), mcast.Options{Local: true})
	if err != nil {
		return nil, fmt.Errorf("bus %d: %w", n, err)
	}
	return &Bus{number: n, conn: conn}, nil
}

// Claim connects a coordinator to bus n, or to a free bus if n is 0. Only one
// claim on a bus succeeds on a host, until it is closed or its process ends.
func Claim(n int) (*Bus, error) {
	if n != 0 {
		return claim(n)
	}
	var err error
	for range freeBusTries {
		var bus *Bus
		if bus, err = claim(firstFreeBus + rand.N(lastBus-firstFreeBus+1)); err == nil {
			return bus, nil
		}
	}
	return nil, fmt.Errorf("found no free bus: %w", err)
}

// claim uses the TCP port with the bus's number as a lock. Unlike a lock file
// it has the same reach as the bus: all users, one network namespace.
func claim(n int) (*Bus, error) {
	bus, err := Open(n)
	if err != nil {
		return nil, err
	}
	if bus.claim, err = net.Listen("tcp4", fmt.Sprintf("127.0.0.1:%d", port(n))); err != nil {
		bus.conn.Close()
		return nil, fmt.Errorf("bus %d is taken, probably by another conference: choose another number (%w)", n, err)
	}
	return bus, nil
}

func port(n int) uint16 { return uint16(basePort + n) }

// Number returns the number that others pass to [Open] to reach this bus.
func (b *Bus) Number() int { return b.number }

// Send sends a message. The words may hold any text, but must fit a packet of
// 512 bytes once quoted.
func (b *Bus) Send(verb string, args ...string) error {
	packet, err := encode(Message{verb, args})
	if err != nil {
		return err
	}
	return b.conn.Write(packet)
}

// Receive waits for the next message, skipping malformed packets. After Close
// it returns an error that wraps [net.ErrClosed].
func (b *Bus) Receive() (Message, error) {
	buf := make([]byte, maxPacket+1) // one more, to notice an oversized packet
	for {
		n, _, err := b.conn.Read(buf)
		if err != nil {
			return Message{}, err
		}
		if message, ok := decode(buf[:n]); ok {
			return message, nil
		}
	}
}

// Close leaves the bus and ends a waiting Receive.
func (b *Bus) Close() error {
	err := b.conn.Close()
	if b.claim != nil {
		err = errors.Join(err, b.claim.Close())
	}
	return err
}
