package mcast

import (
	"errors"
	"net"
	"os/exec"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestTTLAndDSCPOutlastARejoin(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24", "fd00::1/64")
	options := Options{TTL: 16, DSCP: DSCPVoice}
	v4, v6 := open(t, group4, options), open(t, group6, options)
	option := func(c *Conn, level, name int) int {
		if err := c.attach(c.sender.Load().link); err != nil {
			t.Fatal(err)
		}
		value, _ := unix.GetsockoptInt(c.sender.Load().fd, level, name)
		return value
	}
	ttl, tos := option(v4, unix.IPPROTO_IP, unix.IP_MULTICAST_TTL), option(v4, unix.IPPROTO_IP, unix.IP_TOS)
	hops, class := option(v6, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS), option(v6, unix.IPPROTO_IPV6, unix.IPV6_TCLASS)
	if ttl != 16 || hops != 16 || tos != 0xb8 || class != 0xb8 {
		t.Errorf("TTL %d, hop limit %d, TOS %#x, class %#x", ttl, hops, tos, class)
	}
}

func TestWriteWaitsForASlowLinkUntilClose(t *testing.T) {
	if !testenv.Isolated(t) {
		return
	}
	plug(t, "eth0", "10.1.0.1/24")
	slow := exec.Command(testenv.Program(t, "tc"), "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", "8bit", "burst", "2k", "limit", "10m")
	if out, err := slow.CombinedOutput(); err != nil {
		t.Skipf("this kernel cannot slow a link: %s", out)
	}
	c := open(t, group4, Options{Health: func(change health.Change) { t.Error(change) }})
	ended := make(chan error)
	go func() {
		var err error
		for i := 0; i < 5000 && err == nil; i++ {
			err = c.Write(make([]byte, 1000))
		}
		ended <- err
	}()
	fd := c.sender.Load().fd
	room, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	testenv.Until(t, "a full socket", func() bool {
		queued, _ := unix.IoctlGetInt(fd, unix.SIOCOUTQ)
		return queued >= room
	})
	c.Close()
	if err := <-ended; !errors.Is(err, net.ErrClosed) {
		t.Errorf("the last Write gave %v", err)
	}
}
