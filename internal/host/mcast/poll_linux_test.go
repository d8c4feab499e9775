package mcast

import (
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestPollerGivesDatagramsWithTheirArrivalTimes(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24", "fd00::1/64")
	for _, group := range []netip.AddrPort{group4, group6} {
		c, peer := open(t, group, Options{}), open(t, group, Options{})
		var got, want []string
		var latest time.Time
		poll := c.Poller(func(datagram []byte, from netip.AddrPort, arrival time.Time) {
			if got, latest = append(got, string(datagram)), arrival; from != peer.sender.Load().source {
				t.Errorf("a datagram from %v", from)
			}
		})
		poll()
		time.Sleep(50 * time.Millisecond) // the kernel starts to stamp in the background
		begun := time.Now()
		c.Write([]byte("echo"))
		peer.Write(make([]byte, maxPolled+1))
		for i := range 2*pollBatch + 1 {
			want = append(want, strconv.Itoa(i))
			peer.Write([]byte(want[i]))
		}
		time.Sleep(200 * time.Millisecond)
		polled := time.Now()
		if poll(); !slices.Equal(got, want) || latest.Before(begun) || !latest.Before(polled) {
			t.Errorf("%v: got %q, the last at %v of %v", group, got, latest.Sub(begun), polled.Sub(begun))
		}
		if n := testing.AllocsPerRun(10, poll); n != 0 {
			t.Errorf("%v allocations in a poll", n)
		}
		c.Close()
		peer.Write([]byte("closed"))
		if poll(); len(got) != len(want) {
			t.Error("a datagram came after Close")
		}
	}
}

func TestAPolledConnRejoins(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24")
	heard := false
	poll := open(t, group4, Options{}).Poller(func([]byte, netip.AddrPort, time.Time) { heard = true })
	ip(t, "link del eth0")
	plug(t, "eth0", "10.2.0.1/24")
	peer := open(t, group4, Options{})
	testenv.Until(t, "a datagram", func() bool {
		peer.Write([]byte("in"))
		poll()
		return heard
	})
}
