package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A Sitting is a session's file while its member runs.
type Sitting struct {
	store   Store
	record  *Record
	written []byte // nil until the first write
	isNew   bool   // there was no file at the start, and none has been written
}

// Begin reads what is kept for s, and fails if that cannot be trusted. With
// ticket, the secret of s is kept too. The caller holds the session's lock.
func (st Store) Begin(s *session.Session, ticket bool) (*Sitting, error) {
	e, found := st.Get(s.ID)
	r := e.Record
	switch {
	case e.Fault != nil:
		return nil, e.Fault
	case !found:
		r = &Record{}
	case conflict(r, s) != "":
		return nil, fmt.Errorf("%q has the id of the session kept in %s, but another %s, so one of them was altered.\n"+
			"Use the original, or give up what is kept with: ct forget %v --name %q", s.Title, e.Path, conflict(r, s), s.ID, st.Name)
	}
	// A ticket stays with the groups that it came with, and a whole session is
	// not given up for what an announcement says of it.
	if !found || r.Ticket == nil && (s.Policy.Bundle != nil || r.Session.Policy.Bundle == nil) {
		r.Session = s.Clone()
		r.Session.Secret = nil
	}
	if ticket && s.Private() {
		r.Ticket = s.Secret
	}
	r.Name, r.Joined = st.Name, time.Now().UTC()
	return &Sitting{store: st, record: r, isNew: !found}, nil
}

// conflict names a fact in which s differs from the kept session of its id.
// Anyone can copy an id, and a copy must not replace what is kept.
func conflict(r *Record, s *session.Session) string {
	switch kept := r.Session; {
	case kept.Version != s.Version:
		return "version"
	case kept.Creator != s.Creator:
		return "creator"
	case kept.Access != s.Access:
		return "kind of access"
	case kept.Policy.Hash != s.Policy.Hash:
		return "policy"
	case r.Ticket != nil && !bytes.Equal(r.Ticket, s.Secret):
		return "secret"
	}
	return ""
}

// Kept returns the member's part.
func (s *Sitting) Kept() member.Kept { return s.record.Kept }

// Keep replaces the member's part, for the next [Sitting.Save].
func (s *Sitting) Keep(kept member.Kept) { s.record.keep(kept) }

// Save writes the file, unless it would not differ. After a failure it may be
// called again.
func (s *Sitting) Save() error {
	data, path := encode(s.record), s.store.Path(s.record.Session.ID)
	if bytes.Equal(data, s.written) {
		return nil
	}
	if _, err := os.Lstat(path); s.isNew && err == nil {
		return errors.New(path + " has appeared since you joined, and is left as it is; leave and join again to use it")
	}
	if len(data) > maxFile {
		return fmt.Errorf("%s would be larger than the limit of %d MiB", path, maxFile>>20)
	}
	if err := home.WritePrivate(path, data); err != nil {
		return err
	}
	syncFolder(filepath.Dir(path))
	s.written, s.isNew = data, false
	return nil
}

// syncFolder keeps a power cut from bringing back the file before a removal,
// on the systems that can.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		folder.Sync()
		folder.Close()
	}
}
