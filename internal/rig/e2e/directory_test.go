package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// lossyNetwork has hosts that each lose a fifth of what they are sent.
func lossyNetwork(t *testing.T) *room {
	r := emptyNetwork(t)
	r.lose(20, "alice", "bob", "carol")
	r.env = []string{"CT_PASSPHRASE=open sesame"}
	return r
}

// silent launches a member with no audio tool, and waits until it is ready.
func (r *room) silent(name string, args ...string) *member {
	r.t.Helper()
	return r.launch(name, append(args, "--no-audio")...).ready()
}

func (r *room) awaitListing(host, want string) {
	r.t.Helper()
	testenv.Until(r.t, "a listing with "+want, func() bool {
		return strings.Contains(r.run(host, "sessions", "--json", "--wait", "500ms"), want)
	})
}

func (m *member) quit() {
	m.t.Helper()
	m.send("quit", nil)
	if code := m.Wait(); code != 0 {
		m.t.Errorf("%s quits with exit code %d", m.name, code)
	}
}

func TestStartFindAndOutliveTheCreator(t *testing.T) {
	r := lossyNetwork(t)
	alice := r.silent("alice", "start", "Stand-up", "--passphrase")
	bob := r.silent("bob", "join", "stand-up")
	meet(alice, bob)

	alice.poll("Change Audio to Low", nil)
	bob.answer("yes", alice)
	r.awaitListing("carol", `"encoding":"GSM"`)

	alice.quit()
	r.awaitListing("carol", `"title":"Stand-up"`)
	wrong := r.command("carol", "join", "Stand-up", "--json")
	wrong.Env = append(wrong.Env, "CT_PASSPHRASE=open barley")
	if code := testenv.Start(t, wrong).Await("passphrase is wrong").Wait(); code != 1 {
		t.Errorf("a wrong passphrase exits %d", code)
	}
	agree(fields{"audio": "gsm 4"}, r.silent("carol", "join", "Stand-up"), bob)
}

func TestWithdrawnAtTheEnd(t *testing.T) {
	r := emptyNetwork(t)
	ended := r.launch("alice", "start", "Ended", "--no-audio")
	r.silent("alice", "start", "Over IPv6", "--group", "ff15::100")
	r.silent("alice", "start", "On alice's host", "--local")
	ended.ready()

	var out strings.Builder
	cmd := r.command("bob", "sessions", "--wait", "1m")
	cmd.Stdout = &out
	lister := testenv.Start(t, cmd)
	testenv.Until(t, "the lister listens", func() bool { return strings.Contains(r.host("bob").Run("ip", "maddr"), "ff0e::2:7ffe") })
	r.awaitListing("bob", "Ended") // the lister has heard the same packets
	r.awaitListing("bob", "Over IPv6")
	ended.quit()
	r.awaitListing("alice", "On alice's host")
	check(t, cmd.Process.Signal(os.Interrupt))
	if code := lister.Wait(); code != 0 || strings.Count(out.String(), "\n") != 2 || !strings.Contains(out.String(), "Over IPv6") {
		t.Errorf("exit code %d; want only the IPv6 conference in\n%s", code, &out)
	}
}

func TestInvitations(t *testing.T) {
	r := lossyNetwork(t)
	bob := r.launch("bob", "join", "--no-audio")
	alice := r.silent("alice", "start", "Board", "--private")
	carol := r.silent("carol", "start", "Canteen")
	if code := testenv.Start(t, r.command("bob", "join", "Board", "--json")).Await("invitation").Wait(); code != 1 {
		t.Errorf("joining without a ticket exits %d", code)
	}

	alice.send("invite", fields{"who": []string{"bob", "carol"}})
	call := alice.expect("progress", fields{"name": "bob", "status": "ringing"})["invitation"]
	alice.send("revoke", fields{"invitation": call})
	bob.expect("invitation", fields{"invitation": call})
	bob.expect("progress", fields{"invitation": call, "status": "revoked"})
	alice.expect("progress", fields{"name": "carol", "status": "busy"})
	call = carol.expect("invitation", fields{"title": "Board"})["invitation"]
	carol.send("answer", fields{"invitation": call, "accept": false, "reason": "eating"})
	alice.expect("progress", fields{"name": "carol", "status": "rejected", "reason": "eating"})

	alice.send("invite", fields{"who": []string{"bob", "carol"}})
	for _, guest := range only(bob, carol) {
		guest.send("answer", fields{"invitation": guest.expect("invitation", nil)["invitation"], "accept": true})
		alice.expect("progress", fields{"name": guest.name, "status": "accepted"})
		guest.expectText("state", "title:Board")
		alice.expect("member", fields{"name": guest.name, "status": "joined"})
	}
	bob.quit() // so their commands have followed them
	carol.quit()
}

func TestListenToFFmpeg(t *testing.T) {
	r := emptyNetwork(t)
	for title, group := range map[string]string{"Radio": "239.255.1.1", "Other": "239.255.1.2"} {
		testenv.Start(t, r.host("studio").Command(testenv.Program(t, "ffmpeg"), "-nostdin", "-re", "-f", "lavfi", "-i", "sine=430:r=8000:d=60",
			"-af", "volume=2", "-c:a", "pcm_mulaw", "-metadata", "title="+title, "-f", "sap", "sap://"+group+":5004?ttl=1"))
	}
	testenv.Until(t, "both are listed", func() bool {
		return strings.Count(r.run("bob", "sessions", "--json", "--wait", "5500ms"), `"encoding":"PCMU"`) == 2
	})
	bob := r.launch("bob", "join", "239.255.1.1:5004", "--in", "none", "--out", r.path("heard.wav"))
	bob.recording = r.path("heard.wav")
	hear(only(&member{tone: 430}), bob)
}

// An announcement has no list of members, so a guest learns it from the others.
func TestClosedConferenceByTitle(t *testing.T) {
	r := lossyNetwork(t)
	bobID := strings.TrimSpace(r.run("bob", "identity", "--name", "bob", "--id"))
	alice := r.silent("alice", "start", "Board", "--passphrase", "--admit", bobID)
	r.silent("bob", "join", "Board").expect("member", fields{"name": "alice", "status": "joined"})
	alice.expect("member", fields{"name": "bob", "status": "joined"})
	r.launch("carol", "join", "Board", "--no-audio")
	alice.expect("member", fields{"name": "carol", "status": "waiting"})
}
