// Package store keeps what a user remembers of each session from one sitting
// to the next: the member's standing decisions, and the way back in.
//
// Each session has one file, in a folder for the user's name. A file that
// cannot be read is never replaced, because it may hold a removal.
package store

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session"
)

const extension = ".kept"

// A Store is what is kept for one name.
type Store struct {
	Home home.Home
	Name string
}

// Path returns the file of a session.
func (st Store) Path(id session.ID) string {
	return filepath.Join(st.Home.KeptFolder(st.Name), id.String()+extension)
}

// An Entry is one session's file.
type Entry struct {
	ID   session.ID
	Path string
	// Title is the latest. For a damaged file it is a guess, or empty.
	Title string
	// Record is nil if Fault says why the file cannot be used.
	Record *Record
	Fault  error
}

// Matches reports whether what is the entry's title, in any case, or its id.
func (e Entry) Matches(what string) bool {
	what = strings.TrimSpace(what)
	return what != "" && (strings.EqualFold(e.Title, what) || strings.EqualFold(e.ID.String(), what))
}

// Get returns a session's entry, if anything is kept for it.
func (st Store) Get(id session.ID) (_ Entry, found bool) {
	e := Entry{ID: id, Path: st.Path(id)}
	data, err := readFile(e.Path)
	if isAbsent(err) {
		return e, false
	}
	if err == nil {
		e.Record, err = decode(data)
	}
	if err == nil && e.Record.Session.ID != id {
		err = errors.New("the file is that of another session")
	}
	if err != nil {
		e.Record, e.Title, e.Fault = nil, salvageTitle(data), st.Refusal(id, err)
	} else {
		e.Title = e.Record.Title()
	}
	return e, true
}

// Refusal explains a fault in a session's file, with its risk and its remedy.
func (st Store) Refusal(id session.ID, fault error) error {
	fault = textfile.InFile(st.Path(id), fault)
	if errors.Is(fault, errNewer) {
		return fault
	}
	return fmt.Errorf("%w\nIt holds the session's admissions and removals: without it, a removed member could get back in.\n"+
		"Restore it from a backup, or forget it and then join while a member who has it is present:\n  ct forget %v --name %q", fault, id, st.Name)
}

// List returns all entries: the damaged ones, and then the latest first.
func (st Store) List() ([]Entry, error) {
	ids, err := idsIn(st.Home.KeptFolder(st.Name))
	var entries []Entry
	for _, id := range ids {
		if e, found := st.Get(id); found {
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int {
		if a.Record == nil || b.Record == nil {
			return cmp.Compare(rank(a), rank(b))
		}
		return b.Record.Joined.Compare(a.Record.Joined)
	})
	return entries, err
}

func rank(e Entry) int {
	if e.Record == nil {
		return 0
	}
	return 1
}

// OtherNames returns the other names for which something is kept, as far as
// their files can be read.
func (st Store) OtherNames() (names []string) {
	own := st.Home.KeptFolder(st.Name)
	folders, _ := os.ReadDir(filepath.Dir(own))
	for _, entry := range folders {
		folder := filepath.Join(filepath.Dir(own), entry.Name())
		if folder == own {
			continue
		}
		ids, _ := idsIn(folder)
		for _, id := range ids {
			data, _ := readFile(filepath.Join(folder, id.String()+extension))
			if r, err := decode(data); err == nil {
				names = append(names, r.Name)
				break
			}
		}
	}
	return names
}

// Forget removes a session's file, whatever it holds. While the member runs it
// returns a [home.InUse].
func (st Store) Forget(id session.ID) error {
	release, err := st.Home.Lock(st.Name, id)
	if err != nil {
		return err
	}
	defer release()
	if err := os.Remove(st.Path(id)); err != nil {
		return textfile.InFile(st.Path(id), err)
	}
	return nil
}

func idsIn(folder string) (ids []session.ID, _ error) {
	files, err := os.ReadDir(folder)
	if err != nil && !isAbsent(err) {
		return nil, textfile.InFile(folder, err)
	}
	for _, file := range files {
		stem, ours := strings.CutSuffix(file.Name(), extension)
		if id, err := hex.DecodeString(stem); ours && err == nil && len(id) == len(session.ID{}) {
			ids = append(ids, session.ID(id))
		}
	}
	return ids, nil
}

// isAbsent also covers a file in the place of a folder, under which nothing can be.
func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func readFile(path string) ([]byte, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	if info.Mode()&fs.ModeSymlink != 0 {
		info, err = os.Stat(path) // a link to nowhere stands for a file that has been lost
	}
	if err != nil || !info.Mode().IsRegular() {
		return nil, errors.New("this is not an ordinary file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFile)) // a longer one fails its checksum
}
