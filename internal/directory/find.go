package directory

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session"
)

// An Entry is an announced session.
type Entry struct{ sap.Entry }

// Session returns what it takes to join, or why ct cannot.
func (e Entry) Session() (*session.Session, error) {
	s, err := session.FromDescription(e.Description)
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		err = errors.New(fault.Cause) // the user has no file to find the line in
	}
	if err != nil {
		return nil, fmt.Errorf("cannot join %q: %w", e.Description.Title, err)
	}
	s.Local = s.Local || e.Source.IsLoopback()
	return s, nil
}

// Address is that of the first stream.
func (e Entry) Address() string {
	m := e.Description.Media[0]
	return net.JoinHostPort(m.Host, strconv.Itoa(int(m.Port)))
}

// Find waits for the session with this title, address or id, until ctx ends.
// Failing that, it takes the one whose title contains what.
func (b *Browser) Find(ctx context.Context, what string) (Entry, error) {
	if what = strings.TrimSpace(what); what == "" {
		return Entry{}, errors.New("the title is empty: give one that ct sessions lists")
	}
	glanced := time.After(time.Until(b.started.Add(Glance))) // so that a namesake is noticed
	var changed <-chan struct{}
	for {
		select {
		case <-glanced:
			changed = b.changed
		case <-changed:
		case <-ctx.Done():
		}
		entries := b.Sessions()
		found := match(entries, what)
		if len(found) == 0 && ctx.Err() != nil {
			found = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
				return !strings.Contains(strings.ToLower(e.Description.Title), strings.ToLower(what))
			})
		}
		switch {
		case len(found) == 1:
			return found[0], nil
		case len(found) > 1:
			return Entry{}, fmt.Errorf("%d sessions match %q: join one by its address or id%s", len(found), what, list(found))
		case ctx.Err() != nil && len(entries) > 0:
			return Entry{}, b.notFound("%q is neither a file nor an announced session. These are announced:%s", what, list(entries))
		case ctx.Err() != nil:
			return Entry{}, b.notFound("%q is not a file, and no session is announced on %s: check the name, or try --iface and ct doctor", what, b.Interface())
		}
	}
}

// NotFound is the error of [Browser.Find] when nothing matches.
type NotFound string

func (e NotFound) Error() string { return string(e) }

func (b *Browser) notFound(format string, args ...any) error {
	text := fmt.Sprintf(format, args...)
	for _, condition := range b.Conditions() {
		text += "\n" + condition.String()
	}
	return NotFound(text)
}

// match prefers conferences, since anyone can announce a stream under any title.
func match(entries []Entry, what string) []Entry {
	found := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
		return !strings.EqualFold(e.Description.Title, what) && e.Address() != what && e.Key != what
	})
	if slices.ContainsFunc(found, func(e Entry) bool { return e.Signed }) {
		return slices.DeleteFunc(found, func(e Entry) bool { return !e.Signed })
	}
	return found
}

// list returns a line for each entry, to end an error with.
func list(entries []Entry) string {
	const most = 10
	var text strings.Builder
	for _, e := range entries[:min(len(entries), most)] {
		fmt.Fprintf(&text, "\n  %s  %s", e.Address(), session.CleanTitle(e.Description.Title))
		if e.Signed {
			fmt.Fprintf(&text, "  (id %s)", e.Key)
		}
	}
	if len(entries) > most {
		text.WriteString("\n  and more: see ct sessions")
	}
	return text.String()
}
