package member

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/session"
)

func TestRivalClaimBehindARelayDoesNotSilenceTheSpeaker(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	alice, bob, _ := l.trio()
	relay := netip.MustParseAddr("10.9.9.9")
	mallory := l.add("mallory", func(c *Config) { c.Address = relay })
	mallory.tool("sending audio 7") // first, and signed for the relay's address
	l.run(3 * time.Second)
	bob.SetAddress(l.now, netip.MustParseAddr("192.168.0.2"))
	bob.tool("sending audio 7")
	bob.config.Address = relay
	l.run(3 * time.Second)
	equal(t, "the owner while neither is heard", alice.owner("audio 7 10.9.9.9"), mallory.id)
	alice.grant(bob)
	equal(t, "the owner once bob has the floor", alice.owner("audio 7 10.9.9.9"), bob.id)
}

func TestListeningFollowsTheTools(t *testing.T) {
	alice, _, _ := newLAN(t, "open", session.Open).trio()
	for _, step := range [][2]string{{"hello", "[] false"}, {"sending video 1", "[] true"}, {"sending audio 2", "[0] true"}} {
		alice.tool(step[0])
		equal(t, "after "+step[0], fmt.Sprint(alice.Listening()), step[1])
	}
}
