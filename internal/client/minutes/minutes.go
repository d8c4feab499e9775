// Package minutes keeps a conference's minutes: who spoke, for how long, and
// each motion with its tally.
//
// The file is text, one entry a line, each after the time in RFC 3339 form and
// a tab. Entries are only ever appended, and each reaches the disk before the
// next, so a crash loses no finished line.
package minutes

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/member"
)

const (
	// version is in the first line of each sitting.
	version = 1

	condition  = "minutes-unwritten"
	retryPause = time.Second
)

// A file is what the minutes need of an [os.File].
type file interface {
	io.WriteCloser
	Sync() error
}

// Minutes is an open file of minutes.
type Minutes struct {
	file      file
	unwritten []byte // entries that wait for room
	title     string
	// polls are those with an entry, for a correction to follow. A sitting has
	// too few for this to need a bound.
	polls map[string]bool
}

// Open opens a file to add the minutes of the conference with this title.
func Open(path, title string) (*Minutes, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("opening the minutes: %w", err)
	}
	// A line that a crash or an editor left unfinished keeps to itself.
	var last [1]byte
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		if _, err := file.ReadAt(last[:], info.Size()-1); err == nil && last[0] != '\n' {
			io.WriteString(file, "\n") // if this fails, so does the first entry
		}
	}
	return &Minutes{file: file, title: title, polls: map[string]bool{}}, nil
}

// note adds an event, if it belongs in the minutes.
func (m *Minutes) note(at time.Time, event member.Event) error {
	if entry := m.entry(event); entry != "" {
		m.unwritten = fmt.Appendf(m.unwritten, "%s\t%s\n", at.Format(time.RFC3339), textfile.Printable(entry))
	}
	return m.flush()
}

// flush writes what is waiting. What the disk refuses stays in memory, at some
// 60 bytes an entry, so even days of it need no bound.
func (m *Minutes) flush() error {
	if len(m.unwritten) == 0 {
		return nil
	}
	n, err := m.file.Write(m.unwritten)
	m.unwritten = m.unwritten[n:]
	m.file.Sync() // pipes and terminals cannot, and need not
	return err
}

// Unwritten returns the text that never reached the file. Call it once the events
// of [Minutes.Keep] have ended.
func (m *Minutes) Unwritten() string { return string(m.unwritten) }

func (m *Minutes) entry(event member.Event) string {
	switch e := event.(type) {
	case member.Ready:
		return fmt.Sprintf("Minutes of %q (ct minutes %d)", m.title, version)
	case member.Presence, member.Ended:
		return e.String()
	case member.Turn:
		if e.Over {
			return fmt.Sprintf("%s spoke for %v", e.Name, time.Duration(e.Seconds*float64(time.Second)).Round(time.Second/10))
		}
		return e.Name + " has the floor"
	case member.Closed:
		return m.motion(e)
	}
	return ""
}

// motion returns the entry for a poll of more than one voter. A poll of one,
// such as the chair's grant, is procedure, unless it corrects an entry.
func (m *Minutes) motion(e member.Closed) string {
	if e.Yes+e.No+e.Abstain+e.NoReply < 2 && !e.Ballot && !(e.Correction && m.polls[e.Poll]) {
		return ""
	}
	m.polls[e.Poll] = true
	if e.Correction {
		e.Label = "Correction: " + e.Label
	}
	outcome := e.Reason
	if e.Passed {
		outcome = "carried"
	}
	return fmt.Sprintf("%s: %q %s; yes %d, no %d, abstain %d, no reply %d", e.Label, e.Text, outcome, e.Yes, e.No, e.Abstain, e.NoReply)
}

// Keep returns a client like c whose events are noted on their way through.
// Its events must be read to the end, which closes the file.
func (m *Minutes) Keep(c conference.Client, report func(health.Change)) conference.Client {
	k := keeper{c, make(chan member.Event, cap(c.Events()))}
	go func() {
		defer close(k.events)
		defer m.file.Close()
		var retry <-chan time.Time // nil while all is written
		review := func(err error) {
			if err != nil && retry == nil {
				report(health.Raised(condition, fmt.Sprintf("The minutes are not being written (%v).", err), "Make room on the disk; ct holds the entries and keeps trying."))
			} else if err == nil && retry != nil {
				report(health.Cleared(condition, "The minutes are complete again"))
			}
			if retry = nil; err != nil {
				retry = time.After(retryPause)
			}
		}
		for {
			select {
			case <-retry:
				review(m.flush())
			case event, open := <-c.Events():
				if !open {
					m.flush() // what is left is for Unwritten
					return
				}
				review(m.note(time.Now(), event))
				k.events <- event
			}
		}
	}()
	return k
}

type keeper struct {
	conference.Client
	events chan member.Event
}

func (k keeper) Events() <-chan member.Event { return k.events }
