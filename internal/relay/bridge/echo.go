package bridge

import (
	"hash/maphash"
	"net/netip"
	"time"
)

const (
	// echoWindow exceeds a trip round any ring that is fit for voice. It is
	// short because a member may rightly pass on another's decision unchanged.
	echoWindow = 500 * time.Millisecond
	// echoSlots holds that window at 20,000 packets a second with few collisions.
	// A collision lets a copy through to the next relay.
	echoSlots = 1 << 15
)

// echoes cuts the loops that exist for a moment while the tree changes. A
// datagram that comes again from someone else has been round one; a member's
// own repeats come from the same sender, and pass.
type echoes struct {
	seed  maphash.Seed
	slots [echoSlots]sighting
}

type sighting struct {
	content, sender uint64 // hashes
	until           time.Duration
}

// A sender is a socket on the network, or a relay on the broker.
type sender struct {
	socket netip.AddrPort
	relay  ID
}

func (e *echoes) isEcho(now time.Duration, lane Lane, datagram []byte, from sender) bool {
	seen := sighting{maphash.Bytes(e.seed, datagram) + uint64(lane), maphash.Comparable(e.seed, from), now + echoWindow}
	slot := &e.slots[seen.content%echoSlots]
	if slot.content == seen.content && slot.sender != seen.sender && now < slot.until {
		return true
	}
	*slot = seen
	return false
}
