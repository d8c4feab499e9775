package merge

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
)

const period = 20 * time.Millisecond

// A leg sends packet n with its own SSRC and address, after a lag in packets.
type leg struct {
	id     byte
	offset uint32 // of its numbers; copies have the same
	lag    int
	loses  func(n int) bool
}

// run returns how often each of so many packets was taken, and from how many sources.
func run(packets int, legs ...leg) (taken []int, sources int) {
	var m Merger
	taken, seen := make([]int, packets), map[string]bool{}
	for tick := range packets + 100 {
		for _, l := range legs {
			n := tick - l.lag
			if n < 0 || n >= packets || l.loses != nil && l.loses(n) {
				continue
			}
			packet, _ := rtp.Header{Version: 2, SSRC: uint32(l.id), SequenceNumber: uint16(n) + uint16(l.offset) - 50,
				Timestamp: uint32(n*160) + l.offset - 9000}.Marshal()
			if from, ok := m.Take(packet, netip.AddrFrom4([4]byte{10, 0, 0, l.id}), time.Unix(1e9, 0).Add(time.Duration(tick)*period)); ok {
				taken[n]++
				seen[fmt.Sprint(from, binary.BigEndian.Uint32(packet[8:]))] = true
			}
		}
	}
	return taken, len(seen)
}

func TestEachPacketIsTakenOnceIfAnyLegBringsIt(t *testing.T) {
	for name, legs := range map[string][]leg{
		"both whole":      {{id: 1}, {id: 2}},
		"both lossy":      {{id: 1, loses: func(n int) bool { return n%3 == 1 }}, {id: 2, lag: 3, loses: func(n int) bool { return n%3 == 2 }}},
		"the first dies":  {{id: 1, loses: func(n int) bool { return n > 500 }}, {id: 2, lag: 25}},
		"they take turns": {{id: 1, loses: func(n int) bool { return n/100%2 == 1 }}, {id: 2, lag: 1, loses: func(n int) bool { return n/100%2 == 0 }}},
	} {
		taken, sources := run(70000, legs...)
		for n, times := range taken {
			if times != 1 || sources != 1 {
				t.Fatalf("%s: packet %d was taken %d times, and there are %d sources", name, n, times, sources)
			}
		}
	}
}

func TestOfUnrelatedLegsOneIsFollowedUntilItStops(t *testing.T) {
	taken, sources := run(1000, leg{id: 1, loses: func(n int) bool { return n >= 500 }}, leg{id: 2, offset: 1 << 30})
	for n, times := range taken {
		want := 1
		if n >= 500 && n < 500+int(patience/period) {
			want = 0
		}
		if times != want || sources != 2 {
			t.Fatalf("packet %d was taken %d times, and there are %d sources", n, times, sources)
		}
	}
}

func TestASenderMayStartOverWithTheSameNumbers(t *testing.T) {
	taken, _ := run(20, leg{id: 1}, leg{id: 1, lag: 90})
	for n, times := range taken {
		if times != 2 {
			t.Errorf("packet %d was taken %d times", n, times)
		}
	}
}
