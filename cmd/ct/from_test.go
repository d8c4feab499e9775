package main

import (
	"bytes"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

// successor runs ct new --from on team.sdp, which must stay as it is.
func successor(t *testing.T, flags string, says ...string) *session.Session {
	t.Helper()
	before, _ := os.ReadFile("team.sdp")
	expectLine(t, "new next.sdp --force --from team.sdp "+flags, 0, append(says, "Wrote next.sdp")...)
	if after, _ := os.ReadFile("team.sdp"); !bytes.Equal(before, after) {
		t.Error("the old file was changed")
	}
	s, err := session.Read("next.sdp")
	check(t, err)
	return s
}

func TestFromTakesAllButIDAndSecret(t *testing.T) {
	inScratch(t)
	old := newSession(t, strings.Fields("--session-version 1 --title Board --policy round-table --set limit=77 --group ff15::100 --port 6000 --ttl 8 "+
		"--audio opus --video vp8 --rate 90 --precedence 3 --admit "+bobID)...)
	expectLine(t, "inspect team.sdp", 0, "version   1\n", "forgets admissions", "replayed", "its mover", "acting chair", "ct new NEW.sdp --from team.sdp")
	expectLine(t, "inspect team.sdp --json", 0, `"version":1,"lacks":["memory`, `"upgrade":"ct new`)

	s := successor(t, "", "From team.sdp: title, policy", "No decisions are kept")
	want := *old
	want.Version, want.ID, want.Secret = 2, s.ID, s.Secret
	if s.ID == old.ID || bytes.Equal(s.Secret, old.Secret) || !reflect.DeepEqual(s, &want) {
		t.Errorf("got %+v\nfrom %+v", s, old)
	}
	if out := expectLine(t, "inspect next.sdp --json", 0, `"version":2`); strings.Contains(out, "lacks") {
		t.Errorf("got %s", out)
	}

	_, bundle, _ := library.Pack("round-table", map[string]string{"limit": "30"})
	s = successor(t, "--title Other --set limit=30 --ttl 2 --audio gsm --video= --announce --admit "+malloryID, "over those: --title, --set")
	if s.Title != "Other" || !bytes.Equal(s.Policy.Bundle, bundle) || s.TTL != 2 || s.Audio.Formats[0].Name != "gsm" || s.Video != nil ||
		!s.Published() || !slices.Equal(s.Admitted, []string{old.Creator, bobID, malloryID}) {
		t.Errorf("got %+v", s)
	}
	expectLine(t, "new next.sdp --force --from team.sdp --set speed=1", 1, "speed")
	expectLine(t, "new next.sdp --force --from team.sdp --private=false", 2, "--closed=false")
}

func TestFromKeepsAccessUnlessTold(t *testing.T) {
	inScratch(t)
	t.Setenv(passphraseVariable, "open sesame")
	for _, c := range []struct {
		old, flags string
		access     session.Access
		passphrase bool
	}{
		{"--local", "", session.Open, false},
		{"--announce", "--closed", session.Closed, false},
		{"--private", "", session.Ticket, false},
		{"--passphrase", "--private", session.Ticket, false},
		{"--closed --passphrase", "", session.Closed, true},
		{"--closed", "--private", session.Closed, false},
		{"--closed", "--closed=false", session.Ticket, false},
	} {
		old := newSession(t, strings.Fields(c.old)...)
		if s := successor(t, c.flags); s.Access != c.access || s.NeedsPassphrase() != c.passphrase || s.Local != old.Local || s.Published() != old.Published() {
			t.Errorf("%s, then %s: got %+v", c.old, c.flags, s)
		}
	}
}

func TestFromPrefersWhatIsKept(t *testing.T) {
	inScratch(t)
	old := newSession(t, "--name", "alice", "--admit", malloryID)
	alice := member.ID(old.Creator)
	_, bundle, _ := library.Pack("token", nil)
	kept := member.Kept{
		Title: "Renamed", PolicyName: "token", Policy: bundle, Names: map[member.ID]string{malloryID: "mallory"},
		Admitted: []member.ID{alice, malloryID, bobID}, Removed: []member.ID{malloryID},
	}
	keep(t, "carol", old, false, kept)
	s := successor(t, "--name carol", "From what is kept for carol", "mallory ("+malloryID+") was removed, and is left out")
	if s.Title != "Renamed" || s.Policy.Name != "token" || s.Creator == old.Creator || !slices.Equal(s.Admitted, []string{s.Creator, old.Creator, bobID}) {
		t.Errorf("got %+v", s)
	}

	kept.Removed = append(kept.Removed, alice)
	keep(t, "carol", old, false, kept)
	if s := successor(t, "--name carol"); !slices.Equal(s.Admitted, []string{s.Creator, bobID}) {
		t.Errorf("with the old creator removed, %q are admitted", s.Admitted)
	}
	successor(t, "--name alice", `--name "carol" has sessions`)
}
