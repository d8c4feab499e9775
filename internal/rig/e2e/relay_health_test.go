package e2e

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestRefusedRelaysSaySoAndRecover(t *testing.T) {
	r := onNetwork(t)
	allow := func(subjects string) {
		config := fmt.Sprintf("authorization { users = [{user: site, password: p, permissions: {subscribe: %q}}] }", subjects)
		check(t, os.WriteFile(r.path("nats.conf"), []byte(config), 0o600))
	}
	expectMetric := func(want string) {
		t.Helper()
		for _, host := range []string{"north", "bob"} {
			testenv.Until(t, host+"'s metrics have "+want, func() bool { return strings.Contains(r.scrape(host), want) })
		}
	}
	allow("other.>")
	r.site(1, "alice", "north")
	r.site(2, "bob")
	broker := r.broker("-c", r.path("nats.conf"))
	r.env = []string{"NATS_USER=site", "NATS_PASSWORD=p"}
	north := testenv.Start(t, r.command("north", "relay", r.path("s.sdp"), "--via", r.via("north"), "--metrics", "127.0.0.1:9464"))
	north.Await("Let this user subscribe to ct.>").Await("metrics are at")
	alice := r.join("alice", "--no-audio")
	bob := r.join("bob", "--no-audio", "--via", r.via("bob"), "--metrics", "127.0.0.1:9464")
	expectMetric(`ct_condition{name="broker-permissions"} 1`)

	allow("ct.>")
	check(t, broker.Cmd.Process.Signal(syscall.SIGHUP))
	north.Await("no longer refuses")
	meet(alice, bob)
	expectMetric("ct_conditions 0")
}
