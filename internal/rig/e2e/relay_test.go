package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

// brokerSegment is where the broker's host is, alone.
const brokerSegment = 99

// broker starts the stock server on its own host.
func (r *room) broker(args ...string) *testenv.Process {
	host := r.host("broker")
	host.Move(brokerSegment)
	cmd := host.Command(testenv.NATSServer(r.t), args...)
	cmd.Dir, cmd.Env = r.dir, append(cmd.Env, r.env...)
	return testenv.Start(r.t, cmd).Await("Server is ready")
}

// site puts hosts on a network of their own.
func (r *room) site(segment int, hosts ...string) {
	for _, name := range hosts {
		r.host(name).Move(segment)
	}
}

// via gives a host a link to the broker, and returns the URL to use there.
func (r *room) via(host string) string {
	return fmt.Sprintf("nats://%v:4222", r.host(host).Wire(r.host("broker")))
}

func (r *room) relay(host, file string) *testenv.Process {
	return testenv.Start(r.t, r.command(host, "relay", file, "--via", r.via(host)))
}

// scrape returns the metrics on a host's usual port.
func (r *room) scrape(host string) string {
	return r.host(host).Run(testenv.Program(r.t, "curl"), "--silent", "--noproxy", "*", "http://127.0.0.1:9464/metrics")
}

func TestThreeSites(t *testing.T) {
	r := onNetwork(t, "--private")
	ticket, err := os.ReadFile(r.path("s.sdp"))
	check(t, err)
	public := regexp.MustCompile(`a=ct-secret.*\n`).ReplaceAll(ticket, nil)
	if len(public) == len(ticket) {
		t.Fatal("the ticket has no secret to take out")
	}
	check(t, os.WriteFile(r.path("public.sdp"), public, 0o600))

	r.site(1, "alice", "anna", "amy", "north", "spare")
	r.site(2, "bob")
	r.site(3, "carol", "south")
	broker := r.broker()
	north := r.relay("north", r.path("public.sdp")).Await("forwarding")
	r.relay("bob", r.path("public.sdp")).Await("forwarding") // on a member's own host
	r.relay("south", r.path("public.sdp")).Await("forwarding")
	all := r.gather("alice", "anna", "bob", "carol")
	alice, anna, bob, carol := all[0], all[1], all[2], all[3]
	meet(append(all, r.join("amy", "--no-audio"))...) // her site outnumbers the other two together
	spare := r.relay("spare", r.path("public.sdp")).Await("standing by")

	alice.grant(bob)
	hear(only(bob), all...)
	alice.grant(anna)
	hear(only(anna), all...)

	north.Kill()
	spare.Await("forwarding")
	agree(nil, all...)
	alice.grant(carol)
	hear(only(carol), all...)

	broker.Kill()
	alice.expect("member", fields{"id": carol.id, "status": "lost"})
	alice.grant(anna)
	hear(only(anna), alice)
	r.broker()
	back := time.Now()
	agree(fields{"chair": alice.id, "speaker": anna.id}, all...)
	t.Logf("one record %v after the broker was back", time.Since(back).Round(10*time.Millisecond))
	hear(only(anna), all...)
	for _, m := range all {
		m.neverHeard(alice)
	}
}

func TestJoinVia(t *testing.T) {
	r := onNetwork(t, "--private", "--group", "ff15::7e57:0")
	r.site(1, "alice", "north")
	r.site(2, "bob")
	r.hosts["carol"], r.hosts["dave"] = r.host("bob"), r.host("bob")
	r.broker()
	r.relay("north", r.path("s.sdp")).Await("forwarding")
	url := r.via("bob")
	alice := r.join("alice")
	bob := r.join("bob", "--via", url, "--metrics", "127.0.0.1:9464")
	carol := r.join("carol", "--via", url)
	dave := r.join("dave", "--via", url, "--no-audio")
	meet(alice, bob, carol, dave)

	alice.grant(carol)
	hear(only(carol), alice, bob, carol)
	for _, want := range []string{"ct_members 4\n", "ct_relay_connected 1\n", `ct_control_dropped_total{reason="forged"} 0`} {
		if page := r.scrape("bob"); !strings.Contains(page, want) {
			t.Errorf("the metrics lack %q:\n%s", want, page)
		}
	}
	bob.send("quit", nil) // it was his relay that worked for the host
	alice.expect("member", fields{"id": bob.id, "status": "left"})
	hear(only(carol), alice)

	// A gate is given the same file and flags as anywhere else.
	testenv.Start(t, r.command("dave", "gate", r.path("s.sdp"), "--bus", dave.bus, "--from", "127.0.0.1:6000"))
	writeWAV(t, r.path("dave.wav"), soundtest.Tone(dave.tone, loudness, rate, rate))
	testenv.Start(t, r.host("dave").Command(testenv.Program(t, "ffmpeg"), "-nostdin", "-v", "error", "-re", "-stream_loop", "-1", "-max_size", "1024",
		"-i", r.path("dave.wav"), "-c:a", "pcm_mulaw", "-f", "rtp", "rtp://127.0.0.1:6000"))
	alice.grant(dave)
	hear(only(dave), alice, carol)
}

// TestTwoSitesExample runs the example's server configuration, the command in
// its unit file, and its policy over a link too slow for the starting format.
func TestTwoSitesExample(t *testing.T) {
	example, err := filepath.Abs("../../../examples/two-sites")
	check(t, err)
	r := onNetwork(t, "--policy", filepath.Join(example, "thrifty.lua"))
	r.site(1, "alice")
	r.site(2, "bob")
	servers := map[string]string{}
	for _, host := range []string{"alice", "bob"} {
		servers[host] = r.host(host).Wire(r.host("broker")).String()
	}
	r.host("broker").Run(testenv.Program(t, "openssl"), "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=broker",
		"-addext", "subjectAltName=IP:"+servers["alice"]+",IP:"+servers["bob"], "-keyout", r.path("server.key"), "-out", r.path("server.crt"))
	r.env = []string{"NORTH_PASSWORD=north-s3cret", "SOUTH_PASSWORD=south-s3cret"}
	r.broker("-c", filepath.Join(example, "nats.conf"))
	r.host("bob").Run(testenv.Program(t, "tc"), "qdisc", "add", "dev", "wan2", "root", "tbf", "rate", "90kbit", "burst", "4k", "latency", "50ms")

	unit, err := os.ReadFile(filepath.Join(example, "ct-relay.service"))
	check(t, err)
	args := strings.Fields(string(regexp.MustCompile(`ExecStart=\S+(.*)`).FindSubmatch(unit)[1]))
	args[slices.Index(args, "/etc/ct/sessions")] = r.dir
	var relays []*testenv.Process
	for host, user := range map[string]string{"alice": "north", "bob": "south"} {
		cmd := r.command(host, args...)
		cmd.Env = append(cmd.Env, "NATS_URL=tls://"+servers[host], "NATS_CA="+r.path("server.crt"), "NATS_USER="+user, "NATS_PASSWORD="+user+"-s3cret")
		relays = append(relays, testenv.Start(t, cmd).Await("forwarding"))
	}

	all := r.gather("alice", "bob")
	agree(fields{"audio": "gsm 4"}, all...)
	all[0].expectText("notify", "now GSM")
	hear(all, all...)
	if page := r.scrape("alice"); !regexp.MustCompile(`ct_relay_forwarding{.*} 1`).MatchString(page) {
		t.Errorf("the metrics do not show the relay at work:\n%s", page)
	}
	for _, relay := range relays {
		if strings.Contains(relay.Said(), "s3cret") {
			t.Errorf("a relay logged its password:\n%s", relay.Said())
		}
	}
}
