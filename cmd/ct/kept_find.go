package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/session"
)

// keptSessions are entries of a store, the latest first.
type keptSessions []store.Entry

func openStore(name string) (store.Store, error) {
	h, err := home.Open()
	return store.Store{Home: h, Name: name}, err
}

func openKept(name string) (store.Store, keptSessions, error) {
	st, err := openStore(name)
	if err != nil {
		return st, nil, err
	}
	kept, err := st.List()
	return st, kept, err
}

// findKept returns the one entry that a file, a title or an id names.
func findKept(name, what string) (store.Store, store.Entry, error) {
	st, kept, err := openKept(name)
	if err != nil {
		return st, store.Entry{}, err
	}
	found := kept.matching(what)
	if namesFile(what) {
		s, err := session.Read(what)
		if err != nil && len(found) == 0 { // a title may look like a file's name
			return st, store.Entry{}, err
		} else if err == nil {
			found = slices.DeleteFunc(kept, func(e store.Entry) bool { return e.ID != s.ID })
		}
	}
	switch len(found) {
	case 0:
		return st, store.Entry{}, fmt.Errorf("nothing is kept of %q for %s; ct kept lists what is%s", what, name, otherNames(st))
	case 1:
		return st, found[0], nil
	}
	return st, store.Entry{}, fmt.Errorf("%d kept sessions have the title %q: give one's id%s", len(found), what, found.list())
}

// otherNames ends a message for a user who may have left out --name.
func otherNames(st store.Store) string {
	var hint strings.Builder
	for _, name := range st.OtherNames() {
		fmt.Fprintf(&hint, ", and --name %q has sessions", name)
	}
	return hint.String()
}

func (kept keptSessions) matching(what string) keptSessions {
	return slices.DeleteFunc(slices.Clone(kept), func(e store.Entry) bool { return !e.Matches(what) })
}

// list returns a line for each entry, to end an error with.
func (kept keptSessions) list() string {
	const most = 10
	var text strings.Builder
	for _, e := range kept[:min(len(kept), most)] {
		if e.Record == nil {
			fmt.Fprintf(&text, "\n  %v  kept, but cannot be read", e.ID)
		} else {
			fmt.Fprintf(&text, "\n  %v  kept: %v, last joined %s", e.ID, e.Record.Session.Access, lastJoined(e))
		}
	}
	if len(kept) > most {
		text.WriteString("\n  and more: see ct kept")
	}
	return text.String()
}

func holdsTicket(e store.Entry) bool { return e.Record != nil && e.Record.Ticket != nil }

func lastJoined(e store.Entry) string { return e.Record.Joined.Local().Format("2006-01-02 15:04") }
