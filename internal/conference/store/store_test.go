package store

import (
	"bytes"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

const (
	alice   = "aaaaaaaaaaaaaaaaaaaaaaaa"
	mallory = "mmmmmmmmmmmmmmmmmmmmmmmm"
)

func board() *session.Session {
	s := session.New("Board", alice, netip.MustParseAddrPort("239.255.1.0:17004"))
	s.ID, s.Policy = session.ID([]byte("0123456789abcdef")), session.NewPolicy("chaired", []byte("first policy"))
	s.Access, s.Admitted, s.Secret = session.Closed, []string{alice}, bytes.Repeat([]byte{7}, 32)
	return s
}

var decisions = member.Kept{
	Charter: []byte{0, 1, 0xff}, Title: "The Board", PolicyName: "open", Policy: []byte("second policy"), Chair: alice,
	Admitted: []member.ID{alice, mallory}, Removed: []member.ID{mallory}, Names: map[member.ID]string{alice: "alice", mallory: "mallory"},
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func empty(t *testing.T) Store { return Store{home.Home(t.TempDir()), "alice"} }

// sit stores one sitting, and returns what the next finds.
func (st Store) sit(t *testing.T, s *session.Session, ticket bool, kept member.Kept) *Record {
	t.Helper()
	sitting, err := st.Begin(s, ticket)
	check(t, err)
	sitting.Keep(kept)
	check(t, sitting.Save())
	e, _ := st.Get(s.ID)
	check(t, e.Fault)
	return e.Record
}

func sample(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/version1.kept")
	check(t, err)
	return data
}

func TestVersion1StaysReadable(t *testing.T) {
	r, err := decode(sample(t))
	check(t, err)
	if !reflect.DeepEqual(r.Kept, decisions) || !reflect.DeepEqual(r.Rejoin(), board()) || r.Name != "alice" || !r.Joined.Equal(time.Date(2026, 3, 2, 10, 0, 0, 0, time.UTC)) {
		t.Errorf("got %+v of %+v", r, r.Session)
	}
}

func TestKeptForOneNameAndItsOwnerOnly(t *testing.T) {
	st, large := empty(t), decisions
	large.Charter = make([]byte, 4<<20)
	if r := st.sit(t, board(), false, large); !reflect.DeepEqual(r.Kept, large) || r.CanRejoin() {
		t.Errorf("got %q with the ticket %x", r.Title(), r.Ticket)
	}
	path := st.Path(board().ID)
	if data, _ := os.ReadFile(path); bytes.Contains(data, []byte("ct-secret")) {
		t.Error("the secret was kept unasked")
	}
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode() != 0o600 {
		t.Errorf("mode %v", info.Mode())
	}
	bob := Store{st.Home, "bob"}
	if _, found := bob.Get(board().ID); found || !slices.Equal(bob.OtherNames(), []string{"alice"}) {
		t.Errorf("bob finds %v, and the names %q", found, bob.OtherNames())
	}
}

func TestEveryCutAndFlipIsNoticed(t *testing.T) {
	whole := sample(t)
	for i := range whole {
		if _, err := decode(whole[:i]); !errors.Is(err, errDamaged) {
			t.Fatalf("cut at %d: %v", i, err)
		}
		for bit := range 8 {
			flipped := slices.Clone(whole)
			flipped[i] ^= 1 << bit
			if _, err := decode(flipped); !errors.Is(err, errDamaged) {
				t.Fatalf("bit %d of byte %d: %v", bit, i, err)
			}
		}
	}
}

func TestUnusableFileIsRefusedAndLeftAlone(t *testing.T) {
	other := board()
	other.ID[0]++
	for name, c := range map[string]struct {
		data  []byte
		says  string
		title string
	}{
		"empty":             {nil, "a removed member could get back in", ""},
		"cut":               {sample(t)[:200], "ct forget 30313233343536373839616263646566 --name \"alice\"", "The Board"},
		"newer":             {frame(2, []byte("anything")), "version 2 and this ct reads version 1: update ct", ""},
		"another session's": {encode(&Record{Session: other}), "another session", "Board"},
	} {
		st := empty(t)
		path := st.Path(board().ID)
		check(t, home.WritePrivate(path, c.data))
		if _, err := st.Begin(board(), true); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v", name, err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(after, c.data) {
			t.Errorf("%s: the file was changed", name)
		}
		if entries, _ := st.List(); len(entries) != 1 || entries[0].Title != c.title || entries[0].Fault == nil {
			t.Errorf("%s: listed as %+v", name, entries)
		}
		check(t, st.Forget(board().ID))
		st.sit(t, board(), true, decisions)
	}
}

func TestCopiedIDReplacesNothing(t *testing.T) {
	st := empty(t)
	st.sit(t, board(), true, decisions)
	for fact, alter := range map[string]func(*session.Session){
		"version":        func(s *session.Session) { s.Version = 1 },
		"creator":        func(s *session.Session) { s.Creator = mallory },
		"kind of access": func(s *session.Session) { s.Access = session.Ticket },
		"policy":         func(s *session.Session) { s.Policy = session.NewPolicy("chaired", []byte("forged")) },
		"secret":         (*session.Session).SetTicket,
	} {
		s := board()
		alter(s)
		if _, err := st.Begin(s, true); err == nil || !strings.Contains(err.Error(), "another "+fact) {
			t.Errorf("%s: got %v", fact, err)
		}
	}
	moved := board()
	moved.TTL = 200
	if r := st.sit(t, moved, false, decisions); !reflect.DeepEqual(r.Rejoin(), board()) {
		t.Errorf("the ticket is now for %+v", r.Rejoin())
	}
}

func TestInvitedSessionGainsItsPolicy(t *testing.T) {
	for access, whole := range map[session.Access]bool{session.Ticket: true, session.Closed: false} {
		st, s := empty(t), board().Public()
		s.Access, s.Secret = access, board().Secret
		st.sit(t, s, true, member.Kept{Policy: board().Policy.Bundle})
		if r := st.sit(t, s, false, decisions); (r.Rejoin().Policy.Bundle != nil) != whole || !r.CanRejoin() {
			t.Errorf("%v: got %+v", access, r.Rejoin())
		}
	}
}

func TestSave(t *testing.T) {
	st := empty(t)
	path, blocker := st.Path(board().ID), st.Home.Path("kept")
	check(t, os.WriteFile(blocker, nil, 0o600))
	sitting, err := st.Begin(board(), false)
	check(t, err)
	if sitting.Save() == nil {
		t.Fatal("saved under a file")
	}

	check(t, os.Remove(blocker))
	check(t, home.WritePrivate(path, sample(t)))
	if err := sitting.Save(); err == nil || !strings.Contains(err.Error(), "has appeared") {
		t.Errorf("over a file that was restored meanwhile: %v", err)
	}

	check(t, os.Remove(path))
	check(t, sitting.Save())
	before, _ := os.Stat(path)
	sitting.Keep(sitting.Kept())
	check(t, sitting.Save())
	if after, _ := os.Stat(path); !os.SameFile(before, after) {
		t.Error("written again with no change")
	}
}

func TestPruneDropsOnlyOldOpenSessions(t *testing.T) {
	st, made := empty(t), 0
	add := func(access session.Access, kept member.Kept) session.ID {
		made++
		s := board()
		s.ID[0], s.Access, s.Secret = byte(made), access, nil
		path := st.Path(s.ID)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, encode(&Record{Joined: time.Unix(int64(made), 0), Session: s, Kept: kept}), 0o600))
		return s.ID
	}
	oldest, running, damaged := add(session.Open, member.Kept{}), add(session.Open, member.Kept{}), add(session.Open, member.Kept{})
	add(session.Open, decisions)
	add(session.Ticket, member.Kept{})
	check(t, os.Truncate(st.Path(damaged), 9))
	release, err := st.Home.Lock(st.Name, running)
	check(t, err)
	defer release()
	for range MaxOpen {
		add(session.Open, member.Kept{})
	}
	st.Prune()
	entries, _ := st.List()
	if _, found := st.Get(oldest); found || len(entries) != made-1 {
		t.Errorf("%d of %d are left; the oldest: %v", len(entries), made, found)
	}
}

// The checksum stops mutations at the door, so bodies are also tried under a good one.
func FuzzDecode(f *testing.F) {
	_, body, _ := bytes.Cut(sample(f), []byte("\n"))
	f.Add(sample(f))
	f.Add(body)
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, frame(version, data)} {
			if title := salvageTitle(file); title != session.CleanTitle(title) {
				t.Errorf("salvaged %q", title)
			}
			r, err := decode(file)
			if err != nil {
				continue
			}
			if back, err := decode(encode(r)); err == nil && (!slices.Equal(back.Kept.Removed, r.Kept.Removed) || !bytes.Equal(back.Kept.Charter, r.Kept.Charter)) {
				t.Errorf("%+v came back as %+v", r, back)
			}
		}
	})
}
