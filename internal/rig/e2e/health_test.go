package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// awaitCondition waits until the status has a condition, or no longer has it.
func (m *member) awaitCondition(name string, raised bool) {
	m.t.Helper()
	testenv.Until(m.t, fmt.Sprintf("%s has %s: %v", m.name, name, raised), func() bool {
		return strings.Contains(fmt.Sprint(m.status()["conditions"]), " name:"+name+" ") == raised
	})
}

func (m *member) awaitInterface(name string) {
	m.t.Helper()
	testenv.Until(m.t, m.name+" is on "+name, func() bool { return m.status()["interface"] == name })
}

func (m *member) takeAside(other *member) {
	m.t.Helper()
	m.send("aside", fields{"with": []string{other.id}})
	other.send("answer", fields{"invitation": other.expect("invitation", nil)["invitation"], "accept": true})
	m.expect("moved", fields{"aside": true})
}

// breakHome makes a member's CT_HOME unwritable, also for root.
func (m *member) breakHome() (mend func()) {
	home := m.room.path(m.name)
	check(m.t, os.Rename(home, home+"-away"))
	check(m.t, os.WriteFile(home, nil, 0o600))
	return func() {
		check(m.t, os.Remove(home))
		check(m.t, os.MkdirAll(home, 0o700))
	}
}

func TestMemberReturnsFromAnUnrelatedNetwork(t *testing.T) {
	r := onNetwork(t, "--policy", "open")
	both := r.gather("alice", "bob")
	bob, host := both[1], r.host("bob")
	host.Plug("wlan0", 1, "192.168.42.2/24")
	host.SetLink(false)
	bob.expect("warning", fields{"condition": "link-down"})
	bob.awaitCondition("other-network", true)
	bob.awaitInterface("wlan0")

	host.SetLink(true)
	bob.awaitInterface("eth0")
	hear(both, both...)
	bob.awaitCondition("other-network", false)
	bob.awaitCondition("link-down", false)
}

func TestMediaStaysWithControl(t *testing.T) {
	r := onNetwork(t, "--policy", "open")
	alice, bob, carol := r.trio()
	host := r.host("bob")
	host.Plug("eth1", 0, "10.99.1.2/16")
	bob.takeAside(carol) // which starts a new audio tool
	hear(only(bob), carol)
	bob.send("return", nil)
	hear(only(bob, carol), alice)
	bob.awaitInterface("eth0")

	host.SetLink(false)
	bob.awaitInterface("eth1")
	hear(only(alice, bob, carol), alice, bob)
}

func TestSeparateToolFollowsItsMember(t *testing.T) {
	r := onNetwork(t, "--policy", "open")
	alice := r.join("alice")
	bob := r.withSound(func(source, _ string) *member {
		bob := r.silent("bob", "join", r.path("s.sdp"))
		r.host("bob").Plug("wlan0", 1, "192.168.42.2/24")
		testenv.Start(t, r.command("bob", "audio", r.path("s.sdp"), "--bus", bob.bus, "--in", source, "--out", "none", "--vad", "off"))
		return bob
	})
	hear(only(bob), alice)
}

func TestUnwritableKeyCostsOnlyTheAudio(t *testing.T) {
	alice, bob, carol := onLoopback(t, "--closed").trio()
	alice.answer("yes", bob)
	alice.answer("yes", carol)
	agree(nil, alice, bob, carol)
	alice.grant(bob)
	hear(only(bob), alice)

	mend := bob.breakHome()
	alice.poll("Remove Member", fields{"who": "carol"})
	bob.awaitCondition("tool-file", true)
	testenv.Until(t, "bob's tool stops", func() bool { return alice.sees(bob)["level"] == nil })
	if bob.status()["may_talk"] != false {
		t.Error("bob is told that he may talk")
	}
	mend()
	hear(only(bob), alice)
	bob.awaitCondition("tool-file", false)
	bob.awaitCondition("not-kept", false)
}

func TestAsideWaitsForItsFiles(t *testing.T) {
	alice, bob, _ := onLoopback(t).trio()
	mend := bob.breakHome()
	bob.takeAside(alice)
	bob.awaitCondition("tool-file", true)
	mend()
	hear(only(alice, bob), alice, bob)
	bob.awaitCondition("tool-file", false)
}

func TestFirewallThatRefusesOutput(t *testing.T) {
	r := onNetwork(t, "--policy", "open")
	bob, nft := r.gather("alice", "bob")[1], testenv.Program(t, "nft")
	r.host("bob").Run(nft, "add table inet wall; add chain inet wall out { type filter hook output priority 0; }; add rule inet wall out oif eth0 meta l4proto udp drop")
	bob.awaitCondition("cannot-send", true)
	if out, _ := r.command("bob", "doctor").Output(); !strings.Contains(string(out), "Cannot send on eth0") {
		t.Errorf("ct doctor says:\n%s", out)
	}
	r.host("bob").Run(nft, "delete table inet wall")
	bob.awaitCondition("cannot-send", false)
}
