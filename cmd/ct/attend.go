package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/client/jsonlines"
	"github.com/ctconf/ct/internal/client/minutes"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/ui"
)

// join takes part in a session, and in each that the user is invited on to.
func (f *joinFlags) join(cmd *cobra.Command, to destination) error {
	for {
		next, err := f.takePart(cmd, to)
		if next == nil || err != nil {
			return err
		}
		f.audio.Append, f.audio.Rate = true, cmp.Or(f.audio.Rate, to.session.Audio.Formats[0].Rate)
		f.audio.Mic = f.audio.Mic && isRecorded(f.audio.In) // the user may have switched it off since
		to = invited(next)
	}
}

// takePart stays in a session until the user leaves or it is over. It returns
// the next session if the user has accepted an invitation.
func (f *joinFlags) takePart(cmd *cobra.Command, to destination) (*session.Session, error) {
	for _, notice := range to.notices() {
		warn(cmd)(notice)
	}
	if err := unlockSession(cmd, to.session); err != nil {
		return nil, err
	}
	s := to.session.Clone() // --local and --via hold for this sitting only
	s.Local = s.Local || f.local
	reach, err := f.reach.open(cmd, s)
	if err != nil {
		return nil, err
	}
	defer reach.close()
	options, err := f.options(s)
	if err != nil {
		return nil, err
	}
	options.Origin, options.KeepTicket = to.session, to.keepTicket
	_, key, err := openKey(f.name)
	if err != nil {
		return nil, err
	}
	var book *minutes.Minutes
	if f.minutes != "" {
		if book, err = minutes.Open(f.minutes, s.Title); err != nil {
			return nil, err
		}
	}
	c, err := conference.Join(options)
	if err != nil {
		return nil, err
	}
	reach.attach(c, options)
	if f.json || onTerminal() { // these hide standard error
		for _, notice := range to.notices() {
			c.Warn(notice)
		}
	}
	var client conference.Client = c
	next := func() *session.Session { return nil }
	if !s.Plain() {
		if attendee, err := directory.Attend(c, s, directory.Options{Interface: f.iface, Name: f.name, Key: key, Guide: c.Guide(), Health: c.Report}); err != nil {
			c.Report(health.Raised("no-directory", fmt.Sprintf("Announcements and invitations are off (%v).", err), "Mend that and join again, or pass the session file round."))
		} else {
			defer attendee.Close()
			client, next = attendee, attendee.Ticket
		}
	}
	if book != nil {
		client = book.Keep(client, c.Report)
	}
	if stop, err := jsonlines.Listen(client, socketFolder(options.Home), f.name, c.Bus()); err != nil {
		c.Report(health.Raised("no-ctl", fmt.Sprintf("ct ctl will not reach this member (%v).", err), "Join again with a shorter CT_HOME, or one that you can write to."))
	} else {
		defer stop()
	}

	err = runWhile(cmd.Context(), c, client, func() error { return f.show(cmd, client) })
	if book != nil && book.Unwritten() != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "ct: the end of the minutes could not be written; add it to %s:\n%s", f.minutes, book.Unwritten())
	}
	return next(), err
}

// runWhile runs a conference until show returns, and then leaves it.
func runWhile(ctx context.Context, c *conference.Conference, client conference.Client, show func() error) error {
	// A reader that has gone is a write error, so that ct still says goodbye.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, leave := context.WithCancel(ctx)
	ended := make(chan error, 1)
	go func() {
		// A crash waits for the screen to give the terminal back.
		defer func() {
			if crash := recover(); crash != nil {
				ended <- fmt.Errorf("internal fault: %v\n%s", crash, debug.Stack())
			}
		}()
		ended <- c.Run(ctx)
	}()
	err := show()
	leave()
	for range client.Events() { // the minutes take the last of them
	}
	return cmp.Or(<-ended, err)
}

// show presents the conference to the user until it ends.
func (f *joinFlags) show(cmd *cobra.Command, client conference.Client) error {
	in, out := cmd.InOrStdin(), cmd.OutOrStdout()
	if f.audio.In == rawAudio {
		in = strings.NewReader("")
	}
	if f.audio.Out == rawAudio {
		out = cmd.ErrOrStderr()
	}
	switch {
	case f.json:
		ctx, done := context.WithCancel(cmd.Context())
		defer done()
		return jsonlines.Serve(client, f.input.until(ctx, in), out)
	case onTerminal() && !usesStdio(f.audio):
		return ui.Run(cmd.Context(), client)
	}
	return printLog(client, out)
}

func printLog(client conference.Client, out io.Writer) error {
	for event := range client.Events() {
		line := event.String()
		if query, ok := event.(member.Query); ok {
			line += fmt.Sprintf(" (ct ctl vote yes %s)", query.Poll)
		}
		if line == "" {
			continue
		}
		if _, err := fmt.Fprintln(out, textfile.Printable(line)); err != nil {
			return err
		}
	}
	return nil
}
