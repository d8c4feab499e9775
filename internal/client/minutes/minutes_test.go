package minutes

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestFormat(t *testing.T) {
	path := filepath.Join(t.TempDir(), "minutes.txt")
	if err := os.WriteFile(path, []byte("unfinished"), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := Open(path, "Board")
	if err != nil {
		t.Fatal(err)
	}
	defer m.file.Close()
	for second, event := range []member.Event{
		member.Ready{},
		member.Presence{Name: "bob", Status: "joined"},
		member.Turn{Name: "bob"},
		member.Closed{Label: "Request Floor", Passed: true, Yes: 1},
		member.Turn{Name: "bob", Over: true, Seconds: 62.512},
		member.Closed{Label: "Propose Motion", Text: "Lunch\n2026\tforged", Passed: true, Yes: 2, No: 1, NoReply: 1},
		member.Closed{Label: "Propose Motion", Text: "Alone", Ballot: true, Reason: "rejected", No: 1},
		member.Presence{Name: "a\nb", Status: "left"},
		member.Ended{Text: "The conference has ended"},
		member.Text{Name: "bob", To: "me", Text: "off the record"},
	} {
		if err := m.note(time.Date(2026, 3, 2, 10, 0, second, 0, time.UTC), event); err != nil {
			t.Fatal(err)
		}
	}
	got, _ := os.ReadFile(path)
	if want, err := os.ReadFile("testdata/version1.txt"); err != nil || string(got) != string(want) {
		t.Errorf("the minutes are\n%s\nwant\n%s%v", got, want, err)
	}
}

type recorded struct {
	conference.Client
	events chan member.Event
}

func (r recorded) Events() <-chan member.Event { return r.events }

func TestFullDiskShowsTheEntry(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		testenv.Unavailable(t, err.Error())
	}
	m, err := Open("/dev/full", "Board")
	if err != nil {
		t.Fatal(err)
	}
	events := make(chan member.Event, 1)
	events <- member.Turn{Name: "bob"}
	close(events)
	kept := m.Keep(recorded{events: events}).Events()
	if warning, turn := <-kept, <-kept; !strings.Contains(warning.String(), "bob has the floor") || turn.Kind() != "turn" {
		t.Errorf("the events are %v and %v", warning, turn)
	}
}

func TestCorrections(t *testing.T) {
	m := &Minutes{polls: map[string]bool{}}
	for _, c := range []struct {
		event member.Closed
		want  string
	}{
		{member.Closed{Poll: "a", Label: "Motion", Text: "Lunch", Passed: true, Yes: 2}, `Motion: "Lunch" carried; yes 2, no 0, abstain 0, no reply 0`},
		{member.Closed{Poll: "a", Label: "Motion", Text: "Lunch", Reason: "superseded", Correction: true}, `Correction: Motion: "Lunch" superseded; yes 0, no 0, abstain 0, no reply 0`},
		{member.Closed{Poll: "b", Label: "Request Floor", Passed: true, Yes: 1}, ""},
		{member.Closed{Poll: "b", Label: "Request Floor", Reason: "superseded", Correction: true}, ""},
		{member.Closed{Poll: "c", Label: "Motion", Text: "Tea", Passed: true, Yes: 3, Correction: true}, `Correction: Motion: "Tea" carried; yes 3, no 0, abstain 0, no reply 0`},
	} {
		if got := m.entry(c.event); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
