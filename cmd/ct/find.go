package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/client/jsonlines"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/ui"
)

const (
	// titleWait outlasts the 5 s between the announcements of ffmpeg and PulseAudio.
	titleWait = 6 * time.Second
	// listingInterval paces the picker, also in a flood of announcements.
	listingInterval = 200 * time.Millisecond
)

// find returns the session that ct join's arguments name, or that the user
// picks. It returns nil if the user picks none.
func (f *joinFlags) find(cmd *cobra.Command, args []string) (*session.Session, error) {
	options := directory.Options{Interface: f.iface, Local: f.local}
	switch {
	case len(args) == 1 && namesFile(args[0]):
		return session.Read(args[0])
	case len(args) == 1:
	case usesStdio(f.audio):
		return nil, usagef("give a FILE or a TITLE, as raw audio leaves no way to pick one")
	case !f.json && !onTerminal():
		return nil, usagef("give a FILE or a TITLE, as there is no terminal to pick from; ct sessions lists the titles")
	default:
		_, key, err := openKey(f.name)
		if err != nil {
			return nil, err
		}
		options.Name, options.Key = f.name, key
	}
	browser, err := directory.Browse(options)
	if err != nil {
		return nil, err
	}
	defer browser.Close()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	switch {
	case len(args) == 1:
		defer time.AfterFunc(titleWait, cancel).Stop()
		entry, err := browser.Find(ctx, args[0])
		if err != nil || cmd.Context().Err() != nil {
			return nil, err
		}
		return entry.Session()
	case f.json:
		err := jsonlines.Serve(browser.Lobby(ctx), f.input.until(ctx, cmd.InOrStdin()), cmd.OutOrStdout())
		return browser.Ticket(), err
	}
	return pick(ctx, browser, f.name)
}

// namesFile tells a path from a title. A mistyped file name is not looked for
// on the network.
func namesFile(arg string) bool {
	info, err := os.Stat(arg)
	if err == nil {
		return !info.IsDir()
	}
	return errors.Is(err, fs.ErrPermission) || strings.EqualFold(filepath.Ext(arg), ".sdp") || filepath.IsAbs(arg) || strings.HasPrefix(arg, "./")
}

func pick(ctx context.Context, browser *directory.Browser, name string) (*session.Session, error) {
	listings := make(chan ui.Listing)
	go func() {
		for shown := (ui.Listing{}); ctx.Err() == nil; pause(ctx, listingInterval) {
			if listing := listingOf(browser, name); !reflect.DeepEqual(listing, shown) {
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
		return nil, err
	case choice.Invitation != "":
		return browser.AwaitTicket(ctx, choice.Invitation)
	}
	for _, entry := range browser.Sessions() {
		if entry.Key == choice.Session {
			return entry.Session()
		}
	}
	return nil, errors.New("that session has just ended")
}

func listingOf(browser *directory.Browser, name string) ui.Listing {
	listing := ui.Listing{Name: name, Interface: browser.Interface()}
	for _, invitation := range browser.Ringing() {
		listing.Invitations = append(listing.Invitations, conference.Invitation(invitation))
	}
	for _, entry := range browser.Sessions() {
		item := ui.Session{Key: entry.Key, Title: session.CleanTitle(entry.Description.Title)}
		switch s, err := entry.Session(); {
		case err != nil:
			item.Detail, item.Refusal = "not a stream that ct can receive", err.Error()
		case s.Plain():
			item.Detail = fmt.Sprintf("listen only, %s from %v", entry.Description.Media[0].Formats[0].Name, entry.Source)
		default:
			item.Detail = fmt.Sprintf("%s, %s, %v", s.Policy.Name, s.Audio.Formats[0].Name, s.Access)
			if s.NeedsTicket() {
				item.Refusal = "That conference is private. Wait here for a member to invite you, or ask one for the session file."
			}
		}
		listing.Sessions = append(listing.Sessions, item)
	}
	return listing
}
