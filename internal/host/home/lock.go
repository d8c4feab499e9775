package home

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// InUse is the error of [Home.Lock] for a name that is in the session.
type InUse struct{ Name string }

func (e InUse) Error() string {
	return fmt.Sprintf("%q is already in this session from this machine: join with another --name", e.Name)
}

// Lock keeps name's key from joining a session twice, which would give two
// members one identity. The lock ends with the process, or with release,
// which also removes its file.
func (h Home) Lock(name string, session [16]byte) (release func(), err error) {
	// Between opening the file and locking it, nobody may remove it.
	unlock, err := h.lockFolder()
	if err != nil {
		return nil, err
	}
	defer unlock()
	lock, err := newLock(h.Path("run", fmt.Sprintf("%x-%s.lock", session, fileName(name))))
	if err != nil {
		return nil, err
	}
	locked, err := lock.TryLock()
	if err != nil {
		return nil, unwritable(err)
	}
	if !locked {
		return nil, InUse{name}
	}
	return func() {
		if unlock, err := h.lockFolder(); err == nil {
			defer unlock()
			defer os.Remove(lock.Path())
		}
		lock.Close()
	}, nil
}

// lockFolder waits until no other process is changing keys or locks.
func (h Home) lockFolder() (unlock func(), err error) {
	lock, err := newLock(h.Path("keys", "lock"))
	if err != nil {
		return nil, err
	}
	if err := lock.Lock(); err != nil {
		return nil, unwritable(err)
	}
	return func() { lock.Close() }, nil
}

func newLock(path string) (*flock.Flock, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, unwritable(err)
	}
	return flock.New(path), nil
}
