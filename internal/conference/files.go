package conference

import (
	"encoding/hex"
	"fmt"
	"os"
	"slices"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/session"
)

// toolFiles are what a seat's tools read. A failure to write one costs the audio
// until a later try succeeds, and never the meeting.
type toolFiles struct {
	sessionPath string
	session     []byte
	noSession   bool // it is still to be written

	keyPath  string
	key      []byte // as last written
	keyed    bool   // it is in the file
	staleKey bool   // the member's is still to be written, so its tools are kept muted
}

func newToolFiles(h home.Home, s *session.Session, bus int) toolFiles {
	// A copy, because the user's file may change or be no file at all. The
	// tools have no use for the secret, so a crash leaves none behind.
	public := *s
	if s.Secret != nil {
		public.Secret = make([]byte, len(s.Secret))
	}
	return toolFiles{sessionPath: h.SessionPath(s.ID, bus), session: public.Marshal(), keyPath: h.MediaKeyPath(s.ID, bus)}
}

// writeFile writes one of the files, and reports whether that failed.
func (c *Conference) writeFile(what, path string, data []byte, failedBefore bool) (failed bool) {
	err := home.WritePrivate(path, data)
	if err != nil {
		c.Report(health.Raised(toolFile, fmt.Sprintf("You have no audio, because %s cannot be written (%v).", what, err),
			"Make room in $CT_HOME, or make it writable; ct keeps trying.").About(path))
	} else if failedBefore {
		c.Report(health.Cleared(toolFile, "ct has now written "+what).About(path))
	}
	return err != nil
}

func (c *Conference) writeSession(st *seat) {
	f := &st.files
	f.noSession = c.writeFile("the tools' copy of the session", f.sessionPath, f.session, f.noSession)
}

func (c *Conference) writeKey(st *seat) {
	f, key := &st.files, st.machine.MediaKey()
	if f.keyed && slices.Equal(key, f.key) && exists(f.keyPath) {
		return
	}
	f.staleKey = c.writeFile("the media key", f.keyPath, []byte(hex.EncodeToString(key)), f.staleKey)
	if f.key, f.keyed = key, !f.staleKey; f.staleKey {
		os.Remove(f.keyPath) // a tool that starts now must not find the last one
	}
}

// retryFiles tries again what could not be written.
func (c *Conference) retryFiles(st *seat) {
	if st.files.noSession {
		c.writeSession(st)
	}
	if st.files.staleKey {
		if c.writeKey(st); !st.files.staleKey {
			st.machine.ReceiveBus(c.now(), hello) // for all that the tools were not told
		}
	}
}

func (c *Conference) removeFiles(st *seat) {
	for _, path := range []string{st.files.keyPath, st.files.sessionPath} {
		os.Remove(path)
		c.Report(health.Cleared(toolFile, "").About(path))
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
