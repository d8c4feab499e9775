// Package home keeps what ct remembers between runs, in $CT_HOME:
//
//	settings.toml   defaults for flags, written by the user
//	keys/           a key and a start counter for each name
//	run/            locks and other files of running members
package home

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/BurntSushi/toml"
	"github.com/gofrs/flock"

	"github.com/ctconf/ct/internal/textfile"
)

const (
	// version is that of every file here.
	version = 1

	maxFileSize = 64 << 10
)

// A Home is the path of the folder. It is made when first written to.
type Home string

// Open returns $CT_HOME, or else ct in the user's configuration folder.
func Open() (Home, error) {
	dir := os.Getenv("CT_HOME")
	if dir == "" {
		config, err := os.UserConfigDir()
		if err != nil {
			return "", fmt.Errorf("nowhere to keep keys (%w): set CT_HOME to a folder", err)
		}
		dir = filepath.Join(config, "ct")
	}
	dir, err := filepath.Abs(dir)
	return Home(dir), err
}

// Path returns the path of a file in the folder.
func (h Home) Path(elem ...string) string { return filepath.Join(string(h), filepath.Join(elem...)) }

// SessionPath returns where the member on a bus keeps its session for its tools.
func (h Home) SessionPath(session [16]byte, bus int) string {
	return h.Path("run", fmt.Sprintf("%x-%d.sdp", session, bus))
}

// MediaKeyPath returns the file through which the member on a bus hands the
// current media key to its tools.
func (h Home) MediaKeyPath(session [16]byte, bus int) string {
	return h.Path("run", fmt.Sprintf("%x-%d.key", session, bus))
}

// Lock keeps name's key from joining a session twice, which would give two
// members one identity. The lock ends with release or with the process.
func (h Home) Lock(name string, session [16]byte) (release func(), err error) {
	lock, err := newLock(h.Path("run", fmt.Sprintf("%x-%s.lock", session, fileName(name))))
	if err != nil {
		return nil, err
	}
	locked, err := lock.TryLock()
	if err != nil {
		return nil, unwritable(err)
	}
	if !locked {
		return nil, fmt.Errorf("%q is already in this session from this machine: join with another --name", name)
	}
	return func() { lock.Close() }, nil
}

func newLock(path string) (*flock.Flock, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, unwritable(err)
	}
	return flock.New(path), nil
}

func unwritable(err error) error {
	return fmt.Errorf("%w: set CT_HOME to a folder that you can write to", err)
}

// WritePrivate replaces a file with one that only its owner can read. A reader,
// or a crash, sees the old contents or the new, never a part.
func WritePrivate(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return Replace(path, data, 0o600)
}

// Replace is like [WritePrivate], for any mode and a folder that exists.
func Replace(path string, data []byte, mode os.FileMode) error {
	temp, err := os.CreateTemp(filepath.Dir(path), ".ct-*")
	if err != nil {
		return textfile.InFile(path, err)
	}
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		os.Remove(temp.Name())
		return textfile.InFile(path, err)
	}
	return nil
}

// readTOML decodes a file into the struct that into points to. A file that
// states no version has the first.
func readTOML[T any](path string, into *T) error {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return err
	}
	var header struct{ Version int }
	if _, err := toml.Decode(text, &header); err == nil && header.Version > version {
		return fmt.Errorf("%s: has version %d and this ct reads version %d: update ct", path, header.Version, version)
	}
	meta, err := toml.Decode(text, into)
	if fault, ok := errors.AsType[toml.ParseError](err); ok {
		return &textfile.Error{Path: path, Line: fault.Position.Line, Cause: fault.Message + `; lines look like name = "value"`}
	}
	if err != nil {
		return textfile.InFile(path, err)
	}
	for _, key := range meta.Undecoded() {
		if key.String() != "version" {
			return fmt.Errorf("%s: %w %q", path, errUnknownSetting, key.String())
		}
	}
	return nil
}

var errUnknownSetting = errors.New("unknown setting")
