package member

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

// stranger is the nth member of a crowd, as the engine would report it.
func stranger(n int) agreement.Member {
	id, address := fmt.Appendf(nil, "%024d", n), netip.AddrFrom4([4]byte{11, byte(n >> 16), byte(n >> 8), byte(n)})
	for i := range id {
		id[i] += 'a' - '0'
	}
	return agreement.Member{ID: ID(id), Name: fmt.Sprint("member ", n), From: address,
		Info: info{address: address, sources: []source{{ssrc: uint32(n)}}}.encode()}
}

// crowded returns a member that has been told of a crowd.
func crowded(t testing.TB, policy string, size int) *node {
	l := newLAN(t, policy, session.Open)
	alice := l.add("alice")
	l.run(3 * time.Second)
	for n := range size {
		alice.handle(agreement.Presence{Member: stranger(n), Status: agreement.Joined})
	}
	alice.collect()
	return alice
}

func TestCrowdDoesNotFloodTheBus(t *testing.T) {
	alice := crowded(t, "open", 2000)
	if n := len(alice.said) + len(alice.tool("hello")); n > 3*eagerSources {
		t.Errorf("%d messages", n)
	}
	equal(t, "the owner of the last source", alice.owner("audio 1999 11.0.7.207"), stranger(1999).ID)
}

// BenchmarkArrival is this package's work, without the engine's, when one more
// member comes and goes.
func BenchmarkArrival(b *testing.B) {
	for _, size := range []int{100, 1000, 10000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			alice, member := crowded(b, "chaired", size), stranger(size)
			for b.Loop() {
				alice.handle(agreement.Presence{Member: member, Status: agreement.Joined})
				alice.handle(agreement.Presence{Member: member, Status: agreement.Left})
				alice.Drain()
			}
		})
	}
}

func BenchmarkSnapshot(b *testing.B) {
	for _, size := range []int{100, 1000, 10000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			alice := crowded(b, "chaired", size)
			for b.Loop() {
				alice.snapshot()
			}
		})
	}
}
