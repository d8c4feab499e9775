package minutes

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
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

// A disk takes as many bytes as it has room for.
type disk struct {
	file
	room atomic.Int64
}

func (d *disk) Write(p []byte) (int, error) {
	n, _ := d.file.Write(p[:min(len(p), int(d.room.Load()))])
	if d.room.Add(-int64(n)); n < len(p) {
		return n, errors.New("no space left")
	}
	return n, nil
}

func TestEntriesWaitForRoom(t *testing.T) {
	path := filepath.Join(t.TempDir(), "minutes.txt")
	m, err := Open(path, "Board")
	if err != nil {
		t.Fatal(err)
	}
	d := &disk{file: m.file}
	d.room.Store(10)
	m.file = d
	events, changes := make(chan member.Event, 3), make(chan health.Change, 3)
	kept := m.Keep(recorded{events: events}, func(c health.Change) { changes <- c })
	events <- member.Turn{Name: "bob"}
	if c := <-changes; c.Cleared || !strings.Contains(c.Cause, "no space left") {
		t.Errorf("on a full disk: %+v", c)
	}
	d.room.Store(1000)
	if c := <-changes; !c.Cleared {
		t.Errorf("with room: %+v", c)
	}
	d.room.Store(0)
	events <- member.Turn{Name: "carol"}
	close(events)
	for range kept.Events() {
	}
	if got, _ := os.ReadFile(path); !regexp.MustCompile(`^\S+\tbob has the floor\n$`).Match(got) {
		t.Errorf("the minutes are %q", got)
	}
	if got := m.Unwritten(); !strings.HasSuffix(got, "\tcarol has the floor\n") {
		t.Errorf("unwritten: %q", got)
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
