package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/client/jsonlines"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session"
)

// A destination is a session to join, with what follows from how it was found.
type destination struct {
	session *session.Session
	// keepTicket is set when the user has no file or passphrase to come back with.
	keepTicket bool
	notice     string // for the user, if the session may not be the one expected
}

// notices lists what the user should know on joining.
func (d destination) notices() (list []string) {
	if d.notice != "" {
		list = append(list, d.notice)
	}
	for _, note := range d.session.Notes {
		list = append(list, "In the session's description, "+note+".")
	}
	return list
}

func invited(s *session.Session) destination { return destination{session: s, keepTicket: true} }

// find returns the session that ct join's arguments name, or that the user
// picks. It has none if the user picks none.
func (f *joinFlags) find(cmd *cobra.Command, args []string) (none destination, _ error) {
	options := directory.Options{Interface: f.iface, Local: f.local, Groups: f.sap}
	switch {
	case len(args) == 1 && namesFile(args[0]):
		s, err := session.Read(args[0])
		return destination{session: s}, err
	case len(args) == 1:
		if err := textfile.CheckTyped("the title", args[0]); err != nil {
			return none, usageError{err}
		}
	case usesStdio(f.audio):
		return none, usagef("give a FILE or a TITLE, as raw audio leaves no way to pick one")
	case !f.json && !onTerminal():
		return none, usagef("give a FILE or a TITLE, as there is no terminal to pick from; ct sessions lists the titles")
	default:
		_, key, err := openKey(f.name)
		if err != nil {
			return none, err
		}
		options.Name, options.Key = f.name, key
	}
	_, kept, err := openKept(f.name)
	if err != nil {
		return none, err
	}
	browser, err := directory.Browse(options)
	if err != nil {
		return none, err
	}
	defer browser.Close()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	switch {
	case len(args) == 1:
		return findTitle(ctx, browser, kept, args[0])
	case f.json:
		err := jsonlines.Serve(browser.Lobby(ctx), f.input.until(ctx, cmd.InOrStdin()), cmd.OutOrStdout())
		return invited(browser.Ticket()), err
	}
	return pick(ctx, browser, kept, f.name)
}

// readSession reads a file, and tells the user what was assumed or passed over.
func readSession(cmd *cobra.Command, path string) (*session.Session, error) {
	s, err := session.Read(path)
	if err != nil {
		return nil, err
	}
	for _, note := range s.Notes {
		warn(cmd)(path + ", " + note)
	}
	return s, nil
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
