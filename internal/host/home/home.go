// Package home keeps what ct remembers between runs, in $CT_HOME:
//
//	settings.toml   defaults for flags, written by the user
//	keys/           a key and a start counter for each name
//	kept/           what each name remembers of its sessions
//	run/            locks and other files of running members
package home

import (
	"fmt"
	"os"
	"path/filepath"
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

// KeptFolder returns the folder of what name remembers of its sessions.
func (h Home) KeptFolder(name string) string { return h.Path("kept", fileName(name)) }

// SessionPath returns where the member on a bus keeps its session for its tools.
func (h Home) SessionPath(session [16]byte, bus int) string {
	return h.Path("run", fmt.Sprintf("%x-%d.sdp", session, bus))
}

// MediaKeyPath returns the file through which the member on a bus hands the
// current media key to its tools.
func (h Home) MediaKeyPath(session [16]byte, bus int) string {
	return h.Path("run", fmt.Sprintf("%x-%d.key", session, bus))
}

func unwritable(err error) error {
	return fmt.Errorf("%w: set CT_HOME to a folder that you can write to", err)
}
