package main

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/ui"
)

// listingInterval paces the picker, also in a flood of announcements.
const listingInterval = 200 * time.Millisecond

func pick(ctx context.Context, browser *directory.Browser, kept keptSessions, name string) (destination, error) {
	listings, began := make(chan ui.Listing), time.Now()
	go func() {
		for shown := (ui.Listing{}); ctx.Err() == nil; pause(ctx, listingInterval) {
			entries := browser.Sessions()
			listing := ui.Listing{Name: name, Interface: browser.Interface(), Sessions: kept.announcedItems(entries)}
			if time.Since(began) > directory.Glance { // the cursor goes to a conference that is under way
				listing.Sessions = append(listing.Sessions, kept.ticketItems(entries)...)
			}
			if conditions := browser.Conditions(); len(conditions) == 1 {
				listing.Warning = conditions[0].String()
			} else if len(conditions) > 1 {
				listing.Warning = fmt.Sprintf("%s ct sessions shows all %d faults.", conditions[0].Cause, len(conditions))
			}
			for _, invitation := range browser.Ringing() {
				listing.Invitations = append(listing.Invitations, conference.Invitation(invitation))
			}
			if !reflect.DeepEqual(listing, shown) {
				select {
				case listings <- listing:
					shown = listing
				case <-ctx.Done():
				}
			}
		}
	}()
	choice, err := ui.Pick(ctx, listings, func(a conference.Answer) error { return browser.Answer(member.Answer(a)) })
	switch {
	case err != nil || choice == (ui.Choice{}):
		return destination{}, err
	case choice.Invitation != "":
		s, err := browser.AwaitTicket(ctx, choice.Invitation)
		return invited(s), err
	}
	for _, entry := range browser.Sessions() {
		if entry.Key == choice.Session {
			return kept.choose(entry)
		}
	}
	for _, e := range kept {
		if e.ID.String() == choice.Session && holdsTicket(e) {
			return rejoin(e)
		}
	}
	return destination{}, errors.New("that session has just ended")
}

func (kept keptSessions) announcedItems(entries []directory.Entry) (items []ui.Session) {
	for _, entry := range entries {
		item := ui.Session{Key: entry.Key, Title: session.CleanTitle(entry.Description.Title)}
		e, known := kept.announced(entry)
		switch s, err := entry.Session(); {
		case err != nil:
			item.Detail, item.Refusal = "not a stream that ct can receive", err.Error()
		case s.Plain():
			item.Detail = fmt.Sprintf("listen only, %s from %v", entry.Description.Media[0].Formats[0].Name, entry.Source)
		case holdsTicket(e):
			item.Detail = fmt.Sprintf("you hold its ticket; %s, %s", s.Policy.Name, s.Audio.Formats[0].Name)
		default:
			item.Detail = fmt.Sprintf("%s, %s, %v", s.Policy.Name, s.Audio.Formats[0].Name, s.Access)
			if s.NeedsTicket() && e.Fault == nil { // choosing one whose file is damaged gives the whole story
				item.Refusal = "That conference is private. Wait here for a member to invite you, or ask one for the session file."
			}
		}
		if !known && len(kept.matching(item.Title)) > 0 {
			item.Detail = "new to you; " + item.Detail
		}
		items = append(items, item)
	}
	return items
}

// ticketItems lists the conferences that the user holds a ticket for and that
// are not among entries.
func (kept keptSessions) ticketItems(entries []directory.Entry) (items []ui.Session) {
	for _, e := range kept {
		key := e.ID.String()
		if holdsTicket(e) && !slices.ContainsFunc(entries, func(entry directory.Entry) bool { return entry.Key == key }) {
			items = append(items, ui.Session{Key: key, Title: e.Title, Detail: "not announced; joined " + lastJoined(e)})
		}
	}
	return items
}
