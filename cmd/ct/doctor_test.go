package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// examine starts ct doctor. The function that it returns waits for the end,
// and checks the exit code and that each pattern matches the start of a line.
func examine(t *testing.T, host *testenv.Host, flags ...string) func(code int, patterns ...string) {
	doctor := testenv.Start(t, host.Command(testenv.CT(t), append([]string{"doctor"}, flags...)...))
	return func(code int, patterns ...string) {
		t.Helper()
		exit := doctor.Wait()
		for _, pattern := range patterns {
			if exit != code || !regexp.MustCompile("(?m)^"+pattern).MatchString(doctor.Said()) {
				t.Fatalf("%s: exit %d; want exit %d and %q in\n%s", host.Name, exit, code, pattern, doctor.Said())
			}
		}
	}
}

func TestDoctorOnOneHost(t *testing.T) {
	t.Parallel()
	host := testenv.NewNetwork(t).Host("alice")
	examine(t, host)(0, "ok +keys", `ok +interface +eth0 \(10.99.0.1\)`, "ok +multicast", "ok +bus", "(ok|warn) +opus .*libopus")
	settings := filepath.Join(host.Home, "settings.toml")
	os.WriteFile(settings, []byte(`interface = "eth7"`), 0o600)
	examine(t, host)(1, `ok +settings .*interface = "eth7"`, "FAIL +interface .*eth0")
	os.Remove(settings)
	host.SetLink(false)
	examine(t, host)(0, "warn +interface +lo", " +Connect to a network")
	host.Run(testenv.Program(t, "nft"), "add table ip f; add chain ip f in { type filter hook input priority 0; }; add rule ip f in meta l4proto udp drop")
	examine(t, host)(1, "FAIL +multicast", " +Let the firewall .* 17002-17009", "FAIL +bus")
}

func TestDoctorBetweenHosts(t *testing.T) {
	t.Parallel()
	network := testenv.NewNetwork(t)
	alice, bob, carol, dave := network.Host("alice"), network.Host("bob"), network.Host("carol"), network.Host("dave")
	bob.Lose(40)
	carol.Move(1)
	dave.Move(1)
	dave.BlockMulticast()
	atAlice, atBob := examine(t, alice, "--peer"), examine(t, bob, "--peer")
	atCarol := examine(t, carol, "--peer")
	examine(t, dave, "--peer") // would wait its whole minute
	atAlice(0, "ok +receiving .* 10.99.0.2 .* 0% loss", `warn +sending .* 10.99.0.2 .* [1-6]\d% loss`)
	atBob(0, "warn +receiving .* 10.99.0.1", "ok +sending .* 10.99.0.1")
	atCarol(1, "ok +receiving .* 10.99.0.4", "FAIL +sending .* 10.99.0.4 does not arrive")
	examine(t, dave, "--peer", "--wait", "200ms")(1, "FAIL +other hosts +none was heard on eth0")
}
