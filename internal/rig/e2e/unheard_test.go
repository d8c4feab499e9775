package e2e

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// The listener runs a release, whose reports must count both ways.
func TestASpeakerBehindAFirewallIsToldThatNobodyHears(t *testing.T) {
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		for name, flags := range map[string][]string{"open": nil, "private": {"--private"}} {
			t.Run(name, func(t *testing.T) {
				r := emptyNetwork(t)
				r.programs = map[string]string{"alice": release.CT(t)}
				r.create(append(flags, "--policy", "open")...)
				s, err := session.Read(r.path("s.sdp"))
				check(t, err)
				nft := testenv.Program(t, "nft")
				r.host("alice").Run(nft, fmt.Sprintf("add table ip wall; add chain ip wall in { type filter hook input priority 0; }; "+
					"add rule ip wall in udp dport %d drop", s.Audio.Group.Port()))
				alice, bob := r.join("alice"), r.join("bob")
				bob.expect("warning", fields{"condition": "unheard"})
				r.host("alice").Run(nft, "flush ruleset")
				bob.expectText("notify", "Your audio is received again")
				hear(only(alice, bob), alice, bob)
			})
		}
	})
}

func TestASpeakerWhoseSSRCIsTakenIsHeardUnderAnother(t *testing.T) {
	for name, flags := range map[string][]string{"open": nil, "private": {"--private"}} {
		t.Run(name, func(t *testing.T) {
			r := onLoopback(t, flags...)
			alice, bob := r.join("alice"), r.join("bob")
			meet(alice, bob)
			alice.grant(bob)
			hear(only(bob), alice)

			s, err := session.Read(r.path("s.sdp"))
			check(t, err)
			twin, err := mcast.Open(s.Audio.Group, mcast.Options{Local: true, SendOnly: true})
			check(t, err)
			defer twin.Close()
			next := r.tap(audioGroup)
			taken := next()
			check(t, twin.Write(taken))
			for bytes.Equal(next()[8:rtpHeader], taken[8:rtpHeader]) {
			}
			hear(only(bob), alice)
		})
	}
}
