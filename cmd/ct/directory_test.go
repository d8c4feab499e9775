package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ctconf/ct/internal/testenv"
)

// A scripted is a ct process that is driven by JSON lines.
type scripted struct {
	t       *testing.T
	process *exec.Cmd
	in      io.Writer
	mu      sync.Mutex
	unread  []string
}

func script(t *testing.T, host *testenv.Host, args ...string) *scripted {
	t.Helper()
	s := &scripted{t: t, process: host.Command(testenv.CT(t), append(args, "--json", "--name", host.Name)...)}
	s.process.Env = append(s.process.Env, passphraseVariable+"=open sesame")
	s.in, _ = s.process.StdinPipe()
	out, _ := s.process.StdoutPipe()
	s.process.Stderr = s.process.Stdout
	if err := s.process.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		for lines := bufio.NewScanner(out); lines.Scan(); {
			s.mu.Lock()
			s.unread = append(s.unread, lines.Text())
			s.mu.Unlock()
		}
	}()
	t.Cleanup(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if t.Failed() {
			t.Logf("%s has unread:\n%s", host.Name, strings.Join(s.unread, "\n"))
		}
	})
	return s
}

// await takes the oldest line that has every part, and returns the invitation
// that it is about, if any.
func (s *scripted) await(parts ...string) string {
	s.t.Helper()
	var event struct{ Invitation string }
	testenv.Until(s.t, fmt.Sprint(parts), func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		i := slices.IndexFunc(s.unread, func(line string) bool {
			return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) })
		})
		if i >= 0 {
			json.Unmarshal([]byte(s.unread[i]), &event)
			s.unread = slices.Delete(s.unread, i, i+1)
		}
		return i >= 0
	})
	return event.Invitation
}

func (s *scripted) send(format string, args ...any) { fmt.Fprintf(s.in, format+"\n", args...) }

func (s *scripted) quit() {
	s.t.Helper()
	s.send(`{"cmd":"quit"}`)
	if err := s.process.Wait(); err != nil {
		s.t.Fatalf("after quit: %v", err)
	}
}

// lossyHosts returns hosts that each lose a fifth of what they are sent.
func lossyHosts(t *testing.T) (alice, bob, carol *testenv.Host) {
	network := testenv.NewNetwork(t)
	host := func(name string) *testenv.Host {
		h := network.Host(name)
		h.Lose(20)
		return h
	}
	return host("alice"), host("bob"), host("carol")
}

func awaitListing(t *testing.T, host *testenv.Host, want string) {
	t.Helper()
	testenv.Until(t, "a listing with "+want, func() bool {
		return strings.Contains(host.Run(testenv.CT(t), "sessions", "--json", "--wait", "500ms"), want)
	})
}

func TestStartFindAndOutliveTheCreator(t *testing.T) {
	t.Parallel()
	a, b, c := lossyHosts(t)
	alice := script(t, a, "start", "Stand-up", "--passphrase", "--no-audio")
	alice.await(`"ready"`)
	bob := script(t, b, "join", "stand-up", "--no-audio")
	bob.await(`"ready"`)
	alice.await(`"bob"`, `"joined"`)
	bob.await(`"alice"`, `"joined"`)

	alice.send(`{"cmd":"poll","label":"Change Audio to Low"}`)
	bob.await(`"query"`)
	b.Run(testenv.CT(t), "ctl", "--name", "bob", "vote", "yes")
	awaitListing(t, c, `"encoding":"GSM"`)

	alice.quit()
	awaitListing(t, c, `"title":"Stand-up"`)
	wrong := c.Command(testenv.CT(t), "join", "Stand-up", "--json")
	wrong.Env = append(wrong.Env, passphraseVariable+"=open barley")
	if out, err := wrong.CombinedOutput(); err == nil || !strings.Contains(string(out), "passphrase is wrong") {
		t.Errorf("wrong passphrase: %v, %s", err, out)
	}
	carol := script(t, c, "join", "Stand-up", "--no-audio")
	carol.await(`"state"`, `"audio":"gsm 4"`)
}

func TestWithdrawnAtTheEnd(t *testing.T) {
	t.Parallel()
	network := testenv.NewNetwork(t)
	a, b := network.Host("alice"), network.Host("bob")
	ended := script(t, a, "start", "Ended", "--no-audio")
	script(t, a, "start", "Over IPv6", "--group", "ff15::100", "--no-audio").await(`"ready"`)
	script(t, a, "start", "On alice's host", "--local", "--no-audio").await(`"ready"`)
	ended.await(`"ready"`)

	var out strings.Builder
	lister := b.Command(testenv.CT(t), "sessions", "--wait", "1m")
	lister.Stdout = &out
	if err := lister.Start(); err != nil {
		t.Fatal(err)
	}
	testenv.Until(t, "the lister listens", func() bool { return strings.Contains(b.Run("ip", "maddr"), "ff0e::2:7ffe") })
	awaitListing(t, b, "Ended") // the lister has heard the same packets
	awaitListing(t, b, "Over IPv6")
	ended.quit()
	awaitListing(t, a, "On alice's host")
	lister.Process.Signal(os.Interrupt)
	if err := lister.Wait(); err != nil || strings.Count(out.String(), "\n") != 2 || !strings.Contains(out.String(), "Over IPv6") {
		t.Errorf("%v; want only the IPv6 conference in\n%s", err, &out)
	}
}

func TestInvitations(t *testing.T) {
	t.Parallel()
	a, b, c := lossyHosts(t)
	alice := script(t, a, "start", "Board", "--private", "--no-audio")
	bob := script(t, b, "join", "--no-audio")
	carol := script(t, c, "start", "Canteen", "--no-audio")
	alice.await(`"ready"`)
	carol.await(`"ready"`)
	if out, err := b.Command(testenv.CT(t), "join", "Board", "--json").CombinedOutput(); err == nil || !strings.Contains(string(out), "invitation") {
		t.Errorf("joined without a ticket: %v, %s", err, out)
	}
	const invited = `"event":"invitation"`

	alice.send(`{"cmd":"invite","who":["bob","carol"]}`)
	alice.send(`{"cmd":"revoke","invitation":%q}`, alice.await(`"bob"`, `"ringing"`))
	bob.await(invited, bob.await(`"revoked"`))
	alice.await(`"carol"`, `"busy"`)
	carol.send(`{"cmd":"answer","invitation":%q,"accept":false,"reason":"eating"}`, carol.await(invited, `"Board"`))
	alice.await(`"carol"`, `"rejected"`, `"eating"`)

	alice.send(`{"cmd":"invite","who":["bob","carol"]}`)
	for name, guest := range map[string]*scripted{"bob": bob, "carol": carol} {
		guest.send(`{"cmd":"answer","invitation":%q,"accept":true}`, guest.await(invited))
		alice.await(name, `"accepted"`)
		guest.await(`"state"`, `"title":"Board"`)
		alice.await(name, `"joined"`)
	}
	bob.quit() // so their commands have followed them
	carol.quit()
}

func TestListenToFFmpeg(t *testing.T) {
	t.Parallel()
	ffmpeg := testenv.Program(t, "ffmpeg")
	network := testenv.NewNetwork(t)
	studio, listener := network.Host("studio"), network.Host("bob")
	for title, group := range map[string]string{"Radio": "239.255.1.1", "Other": "239.255.1.2"} {
		sender := studio.Command(ffmpeg, "-nostdin", "-re", "-f", "lavfi", "-i", "sine=440:r=8000:d=60", "-c:a", "pcm_mulaw",
			"-metadata", "title="+title, "-f", "sap", "sap://"+group+":5004?ttl=1")
		if err := sender.Start(); err != nil {
			t.Fatal(err)
		}
	}
	testenv.Until(t, "both are listed", func() bool {
		return strings.Count(listener.Run(testenv.CT(t), "sessions", "--json", "--wait", "5500ms"), `"encoding":"PCMU"`) == 2
	})
	recording := filepath.Join(listener.Home, "heard.wav")
	script(t, listener, "join", "239.255.1.1:5004", "--in", "none", "--out", recording)
	testenv.Until(t, "sound in the recording", func() bool {
		data, _ := os.ReadFile(recording)
		return len(strings.ReplaceAll(string(data), "\x00", "")) > 8000
	})
}

// An announcement has no list of members, so a guest learns it from the others.
func TestClosedConferenceByTitle(t *testing.T) {
	t.Parallel()
	a, b, c := lossyHosts(t)
	bobID := strings.TrimSpace(b.Run(testenv.CT(t), "identity", "--name", "bob", "--id"))
	alice := script(t, a, "start", "Board", "--passphrase", "--admit", bobID, "--no-audio")
	alice.await(`"ready"`)
	script(t, b, "join", "Board", "--no-audio").await(`"alice"`, `"joined"`)
	alice.await(`"bob"`, `"joined"`)
	script(t, c, "join", "Board", "--no-audio")
	alice.await(`"carol"`, `"waiting"`)
}
