package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/directory"
)

// titleWait outlasts the 5 s between the announcements of ffmpeg and PulseAudio.
const titleWait = 6 * time.Second

// findTitle returns the announced or kept session with this title, address or id.
func findTitle(ctx context.Context, browser *directory.Browser, kept keptSessions, what string) (destination, error) {
	wait := titleWait
	if slices.ContainsFunc(kept.matching(what), holdsTicket) {
		wait = directory.Settle // no other tool's stream could be meant
	}
	search, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	entry, err := browser.Find(search, what)
	switch _, missing := errors.AsType[directory.NotFound](err); {
	case ctx.Err() != nil:
		return destination{}, nil
	case missing:
		return kept.unannounced(what, err)
	case err != nil:
		return destination{}, err
	}
	return kept.weigh(entry, what)
}

// unannounced falls back on the one kept session that matches.
func (kept keptSessions) unannounced(what string, missing error) (destination, error) {
	found := kept.matching(what)
	usable := slices.DeleteFunc(slices.Clone(found), func(e store.Entry) bool { return e.Record != nil && !e.Record.CanRejoin() })
	switch {
	case len(usable) > 1:
		return destination{}, fmt.Errorf("nobody announces %q, and %d kept sessions have that title: join one by its id%s", what, len(usable), usable.list())
	case len(usable) == 1:
		to, err := rejoin(usable[0])
		if err == nil {
			to.notice = fmt.Sprintf("Nobody announces %q, so this is the session of that title that you last joined on %s.", usable[0].Title, lastJoined(usable[0]))
		}
		return to, err
	case len(found) > 0:
		return destination{}, fmt.Errorf("nobody announces %q, and its ticket is in the session file that you joined it with: give that file", what)
	}
	if i := slices.IndexFunc(kept, func(e store.Entry) bool { return e.Fault != nil && e.Title == "" }); i >= 0 {
		missing = fmt.Errorf("%w\nIt may be this kept session, whose title cannot be read: %w", missing, kept[i].Fault)
	}
	return destination{}, missing
}

// weigh sets the announcement that what has found against the kept sessions.
// Anyone can announce any title, so a stranger never silently takes the place
// of a session that the user knows.
func (kept keptSessions) weigh(entry directory.Entry, what string) (destination, error) {
	title, what := entry.Description.Title, strings.TrimSpace(what)
	_, known := kept.announced(entry)
	namesakes := kept.matching(what)
	switch {
	case entry.Key == what || entry.Address() == what:
		return kept.choose(entry)
	case len(namesakes) > 0 && !strings.EqualFold(title, what) && !namesakes.has(entry): // a whole title beats a part of one
		return kept.unannounced(what, nil)
	case known:
		return kept.choose(entry)
	}
	namesakes = kept.matching(title)
	if slices.ContainsFunc(namesakes, func(e store.Entry) bool { return e.Fault != nil || holdsTicket(e) }) {
		way := entry.Address()
		if entry.Signed {
			way = entry.Key
		}
		return destination{}, fmt.Errorf("the %q that is announced is not the one that you were in, and anyone can announce any title: join one by its id or address\n  %s  announced by %v%s",
			title, way, entry.Source, namesakes.list())
	}
	to, err := kept.choose(entry)
	if len(namesakes) > 0 {
		to.notice = fmt.Sprintf("This %q is a new session, not the one that you last joined on %s.", title, lastJoined(namesakes[0]))
	}
	return to, err
}

// choose returns an announced session. With a ticket, nothing is taken from
// the announcement, so that the secret is only used where it was given.
func (kept keptSessions) choose(entry directory.Entry) (destination, error) {
	if e, known := kept.announced(entry); known && (e.Fault != nil || holdsTicket(e)) {
		return rejoin(e)
	}
	s, err := entry.Session()
	return destination{session: s}, err
}

// announced returns the kept session that entry announces. Only a signed
// announcement's id vouches for its facts.
func (kept keptSessions) announced(entry directory.Entry) (_ store.Entry, known bool) {
	i := slices.IndexFunc(kept, func(e store.Entry) bool { return entry.Signed && e.ID.String() == entry.Key })
	if i < 0 {
		return store.Entry{}, false
	}
	return kept[i], true
}

func (kept keptSessions) has(entry directory.Entry) bool {
	_, known := kept.announced(entry)
	return known
}

func rejoin(e store.Entry) (destination, error) {
	if e.Fault != nil {
		return destination{}, e.Fault
	}
	return destination{session: e.Record.Rejoin()}, nil
}
