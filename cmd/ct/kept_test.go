package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

const (
	bobID     = "bbbbbbbbbbbbbbbbbbbbbbbb"
	malloryID = "mmmmmmmmmmmmmmmmmmmmmmmm"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// keep leaves what a sitting of name's would.
func keep(t *testing.T, name string, s *session.Session, ticket bool, kept member.Kept) store.Store {
	t.Helper()
	st, err := openStore(name)
	check(t, err)
	sitting, err := st.Begin(s, ticket)
	check(t, err)
	sitting.Keep(kept)
	check(t, sitting.Save())
	return st
}

// expectLine runs a command line, which must exit with code and say all of says.
func expectLine(t *testing.T, line string, code int, says ...string) string {
	t.Helper()
	got, out := runLine(t, strings.Fields(line)...)
	for _, part := range says {
		if got != code || !strings.Contains(out, part) {
			t.Errorf("ct %s: exit %d, want %d and %q in\n%s", line, got, code, part, out)
		}
	}
	return out
}

func TestKeptAndForget(t *testing.T) {
	inScratch(t)
	s := newSession(t, "--closed")
	st := keep(t, "bob", s, true, member.Kept{
		Title: "Board\x07", PolicyName: "open\x1b[2J", Chair: bobID, Admitted: []member.ID{bobID, malloryID}, Removed: []member.ID{malloryID},
		Names: map[member.ID]string{bobID: "bob", malloryID: "mal\x1b[2J\nadmitted"},
	})
	expectLine(t, "kept --name carol", 0, `nothing is kept for carol, and --name "bob" has sessions`)
	expectLine(t, "kept --name bob", 0, s.ID.String(), "closed  yes     1        Board\n")
	for _, what := range []string{"team.sdp", "board", s.ID.String()} {
		out := expectLine(t, "kept --name bob "+what, 0, "chair     "+bobID+"  bob\n", "removed   "+malloryID+"  mal[2J admitted\n", "ticket    yes\n")
		if strings.ContainsAny(out, "\x07\x1b") || strings.Count(out, "\nadmitted") != 1 {
			t.Errorf("got %q", out)
		}
	}
	var summary keptSummary
	check(t, json.Unmarshal([]byte(mustRunLine(t, "kept", "Board", "--name", "bob", "--json")), &summary))
	if !summary.Ticket || summary.Version != 2 || len(summary.Admitted) != 1 || summary.Removed[0].ID != malloryID {
		t.Errorf("got %+v", summary)
	}

	release, err := st.Home.Lock("bob", s.ID)
	check(t, err)
	expectLine(t, "forget Board --name bob", 1, "leave it first")
	release()

	namesake := newSession(t, "--title", "board")
	keep(t, "bob", namesake, false, member.Kept{})
	expectLine(t, "forget Board --name bob", 1, "2 kept sessions", s.ID.String(), namesake.ID.String())
	expectLine(t, "forget --name bob "+s.ID.String(), 0, "1 admitted and 1 removed", "could get back in", "The ticket is gone")

	check(t, os.Truncate(st.Path(namesake.ID), 150))
	expectLine(t, "kept --name bob", 0, "unreadable")
	expectLine(t, "kept --name bob --json", 0, `"error":`)
	expectLine(t, "kept team.sdp --name bob", 1, st.Path(namesake.ID), "Restore it")
	expectLine(t, "new next.sdp --from team.sdp --name bob", 1, st.Path(namesake.ID), "Restore it")
	expectLine(t, "forget Board --name bob", 0, "could not be read")
	expectLine(t, "forget team.sdp --name bob", 1, "nothing is kept")
}
