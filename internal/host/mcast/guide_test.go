package mcast

import (
	"net/netip"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestGuidedConnSendsOnlyWhereItIsLed(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24")
	var guide Guide
	c, local := open(t, group4, Options{Guide: &guide}), open(t, group4, Options{Guide: &guide, Local: true})
	witness := open(t, group4, Options{})
	guide.Lead("eth1", netip.MustParseAddr("10.2.0.1"))
	c.Write([]byte("astray"))
	open(t, group4, Options{}).Write([]byte("first"))
	expect(t, witness, "first")

	plug(t, "eth1", "10.2.0.1/24")
	witness = open(t, group4, Options{Interface: "eth1"})
	testenv.Until(t, "the move", c.attached)
	c.Write([]byte("led"))
	expect(t, witness, "led")
	if later := open(t, group4, Options{Guide: &guide}); later.Interface() != "eth1" || local.Interface() != "lo" {
		t.Errorf("a later one is on %s, and a local one on %s", later.Interface(), local.Interface())
	}
}
