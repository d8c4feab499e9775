// Package testenv gives tests what they need from the machine: outside
// programs, the ct binary as it is and as it was released, child processes, and
// hosts on a private network.
//
// What is missing skips the test on a user's machine and fails it when
// CI=true, so that CI cannot pass by skipping.
package testenv

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"testing"
	"time"
)

// Patience is how long tests wait for a condition. It is generous because a
// passing test never waits it out, and a loaded machine is no fault.
const Patience = 30 * time.Second

const probeInterval = 20 * time.Millisecond

// Unavailable ends a test that cannot run on this machine.
func Unavailable(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("CI must be able to run this test: %s", reason)
	}
	t.Skip(reason)
}

// Program returns the path of an outside program that the test needs.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Unavailable(t, fmt.Sprintf("%s is not installed", name))
	}
	return path
}

// Until waits for holds to return true, and fails the test after [Patience].
func Until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(probeInterval) {
		if time.Now().After(deadline) {
			t.Fatalf("not within %v: %s", Patience, what)
		}
	}
}

// Group returns a random IPv4 group with an even port, so that tests that
// share the loopback interface do not hear each other. The ports lie below
// those that systems hand out to clients.
func Group(testing.TB) netip.AddrPort {
	addr := netip.AddrFrom4([4]byte{239, 254, byte(rand.N(256)), byte(rand.N(8) * 32)})
	return netip.AddrPortFrom(addr, uint16(20000+8*rand.N(1500)))
}
