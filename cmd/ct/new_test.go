package main

import (
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/session"
)

func newSession(t *testing.T, flags ...string) *session.Session {
	t.Helper()
	mustRunLine(t, append([]string{"new", "team.sdp", "--force"}, flags...)...)
	s, err := session.Read("team.sdp")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestNewThenInspect(t *testing.T) {
	inScratch(t)
	s := newSession(t, "--group", "239.255.3.0", "--port", "6000", "--ttl", "8", "--audio", "OPUS", "--video", "h264", "--name", "alice")
	if s.Creator+"\n" != mustRunLine(t, "identity", "--name", "alice", "--id") || s.Policy.Name != "chaired" || s.Policy.Bundle == nil {
		t.Errorf("creator %s, policy %s", s.Creator, s.Policy.Name)
	}
	const want = `{"title":"team","media":[` +
		`{"kind":"audio","group":"239.255.3.0","port":6000,"ttl":8,"payload_type":111,"encoding":"opus","rate":48000,"channels":2},` +
		`{"kind":"video","group":"239.255.3.16","port":6004,"ttl":8,"payload_type":96,"encoding":"H264","rate":90000,"channels":0}],`
	if got := mustRunLine(t, "inspect", "team.sdp", "--json"); !strings.HasPrefix(got, want) {
		t.Errorf("got %s", got)
	}
	newSession(t, "--group", "ff15::100", "--ttl", "8")
	if got := mustRunLine(t, "inspect", "team.sdp"); !strings.Contains(got, "PCMU/8000 on [ff15::100]:17004, TTL 8") {
		t.Errorf("got %s", got)
	}
}

func TestNewAccess(t *testing.T) {
	inScratch(t)
	t.Setenv(passphraseVariable, "open sesame")
	bob := strings.TrimSpace(mustRunLine(t, "identity", "--name", "bob", "--id"))
	for flags, want := range map[string]session.Access{
		"--private": session.Ticket, "--passphrase": session.Passphrase, "--closed": session.Closed,
		"--admit " + strings.ToUpper(bob): session.Closed, "--closed --passphrase": session.Closed,
	} {
		os.WriteFile("team.sdp", nil, 0o644)
		s := newSession(t, strings.Fields(flags)...)
		byPassphrase := strings.Contains(flags, "passphrase")
		if s.Access != want || s.NeedsPassphrase() != byPassphrase || (s.Secret == nil) != byPassphrase ||
			slices.Contains(s.Admitted, s.Creator) != (want == session.Closed) || slices.Contains(s.Admitted, bob) != strings.Contains(flags, "admit") {
			t.Errorf("%s: got %+v", flags, s)
		}
		if byPassphrase && s.Unlock("open sesame") != nil {
			t.Errorf("%s: the passphrase does not open it", flags)
		}
		if info, _ := os.Stat("team.sdp"); runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s: mode %v", flags, info.Mode())
		}
	}
}

func TestNewRefuses(t *testing.T) {
	inScratch(t)
	os.WriteFile("old.sdp", []byte("precious"), 0o600)
	for _, c := range []struct {
		line string
		code int
		says string
	}{
		{"old.sdp", 1, "--force"},
		{". --force", 1, "not an ordinary file"},
		{"nowhere/s.sdp", 1, "nowhere/s.sdp: "},
		{"s.sdp --policy anarchy", 1, "anarchy"},
		{"s.sdp --set limit", 2, "NAME=VALUE"},
		{"s.sdp --group 10.0.0.1", 2, "not a multicast group"},
		{"s.sdp --group 239.1.1.1:5004", 2, "--port"},
		{"s.sdp --group 239.255.255.250", 2, "use a lower one"},
		{"s.sdp --group 232.1.1.1", 2, "source-specific"},
		{"s.sdp --group ff15::1 --local", 2, "loopback"},
		{"s.sdp --port 65535", 2, "out of range"},
		{"s.sdp --ttl 256", 2, "--ttl"},
		{"s.sdp --audio mp3", 2, "pcmu, pcma"},
		{"s.sdp --session-version 3", 2, "use 1 to 2"},
		{"s.sdp --from missing.sdp", 1, "missing.sdp: "},
		{"s.sdp --from=", 2, "--from"},
		{"s.sdp --from old.sdp", 1, "old.sdp"},
		{"old.sdp --from old.sdp", 1, "--force"},
		{"s.sdp --admit bob", 2, "ct identity"},
		{"s.sdp --title=a\x07b", 2, "printable"},
	} {
		if code, out := runLine(t, strings.Fields("new "+c.line)...); code != c.code || !strings.Contains(out, c.says) {
			t.Errorf("ct new %s: exit %d, want %d and %q in\n%s", c.line, code, c.code, c.says, out)
		}
	}
	files, _ := os.ReadDir(".")
	if old, _ := os.ReadFile("old.sdp"); len(files) != 1 || string(old) != "precious" {
		t.Errorf("left %v, and old.sdp holds %q", files, old)
	}
}
