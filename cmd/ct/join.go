package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/home"
	"github.com/ctconf/ct/internal/jsonlines"
	"github.com/ctconf/ct/internal/minutes"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/textfile"
	"github.com/ctconf/ct/ui"
)

// rawAudio, as --in or --out, is raw PCM on standard input or output.
const rawAudio = "-"

func joinCommand() *cobra.Command {
	var flags joinFlags
	cmd := &cobra.Command{
		Use:   "join [FILE|TITLE]",
		Short: "Take part in a conference",
		Long: `Join the conference in a session file, or the one announced under a title. With
neither, pick one from a list or wait to be invited.

ct runs the audio tool for it. A microphone starts off; a .wav file or a pipe
starts on. You are heard only while it is on and the policy lets you talk.

On a terminal ct shows its screen, where ? lists the keys. Elsewhere it prints a
log, and takes commands from ct ctl.`,
		Example: `  ct join
  ct join "Stand-up"
  ct join team.sdp --name bob --minutes team.txt
  ct join team.sdp --json --in speech.wav --out heard.wav`,
		Args: optionalArg,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := flags.check(cmd); err != nil {
				return err
			}
			s, err := flags.find(cmd, args)
			if err != nil || s == nil {
				return err
			}
			return flags.join(cmd, s)
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&flags.local, "local", false, "look for sessions, and take part, on this machine only")
	return cmd
}

// joinFlags say how to take part.
type joinFlags struct {
	name, iface   string
	bus           int
	json, noAudio bool
	audio         conference.Audio
	minutes       string
	local         bool
	reach         reachFlags
	input         sharedInput
}

func (f *joinFlags) register(cmd *cobra.Command) {
	nameFlag(cmd, &f.name)
	ifaceFlag(cmd, &f.iface)
	busFlag(cmd, &f.bus)
	deviceFlags(cmd, &f.audio.In, &f.audio.Out)
	f.reach.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.json, "json", false, "take commands and give events as JSON lines, instead of the screen")
	flags.BoolVar(&f.noAudio, "no-audio", false, "do not run the audio tool")
	flags.BoolVar(&f.audio.Mic, "mic", false, "start with the microphone on")
	flags.StringVar(&f.audio.VAD, "vad", "on", "send nothing during silence: `on|off`")
	flags.StringVar(&f.minutes, "minutes", "", "add who spoke, and each motion with its tally, to `FILE`")
}

func (f *joinFlags) check(cmd *cobra.Command) error {
	if !cmd.Flags().Changed("mic") {
		f.audio.Mic = isRecorded(f.audio.In)
	}
	if f.noAudio {
		f.audio.In, f.audio.Out = "", ""
	}
	switch {
	case f.audio.VAD != "on" && f.audio.VAD != "off":
		return usagef("--vad is on or off, not %q", f.audio.VAD)
	case f.json && f.audio.Out == rawAudio:
		return usagef("--json and --out - both need standard output: record to a .wav file instead")
	}
	return nil
}

func (f *joinFlags) options(s *session.Session) (conference.Options, error) {
	h, err := home.Open()
	options := conference.Options{Session: s, Home: h, Name: f.name, Interface: f.iface, Bus: f.bus}
	if s.Local {
		options.Interface = "127.0.0.1" // the file that the tool gets cannot say so for a plain stream
	}
	if err != nil || f.noAudio {
		return options, err
	}
	audio := f.audio
	audio.RawIn, audio.RawOut = os.Stdin, os.Stdout
	options.Audio = &audio
	audio.Program, err = os.Executable()
	return options, err
}

// isRecorded reports whether a source is a file or a pipe, which the user has
// switched on by naming it, and not a microphone in the room.
func isRecorded(source string) bool {
	return source == rawAudio || strings.EqualFold(filepath.Ext(source), ".wav")
}

func onTerminal() bool {
	return term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd()))
}

// join takes part in a session, and in each that the user is invited on to.
func (f *joinFlags) join(cmd *cobra.Command, s *session.Session) error {
	for {
		s.Local = s.Local || f.local
		next, err := f.takePart(cmd, s)
		if next == nil || err != nil {
			return err
		}
		f.audio.Append, f.audio.Rate = true, cmp.Or(f.audio.Rate, s.Audio.Formats[0].Rate)
		f.audio.Mic = f.audio.Mic && isRecorded(f.audio.In) // the user may have switched it off since
		s = next
	}
}

// takePart stays in a session until the user leaves or it is over. It returns
// the next session if the user has accepted an invitation.
func (f *joinFlags) takePart(cmd *cobra.Command, s *session.Session) (*session.Session, error) {
	if err := unlockSession(cmd, s); err != nil {
		return nil, err
	}
	reach, err := f.reach.open(cmd, s)
	if err != nil {
		return nil, err
	}
	defer reach.close()
	options, err := f.options(s)
	if err != nil {
		return nil, err
	}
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
	var client conference.Client = c
	next := func() *session.Session { return nil }
	if !s.Plain() {
		if attendee, err := directory.Attend(c, s, directory.Options{Interface: f.iface, Name: f.name, Key: key}); err != nil {
			warn(cmd)(fmt.Sprintf("announcements and invitations are off: %v", err))
		} else {
			defer attendee.Close()
			client, next = attendee, attendee.Ticket
		}
	}
	if book != nil {
		client = book.Keep(client)
	}
	if stop, err := jsonlines.Listen(client, socketFolder(options.Home), f.name, c.Bus()); err != nil {
		warn(cmd)(fmt.Sprintf("ct ctl will not reach this member: %v; a shorter CT_HOME may help", err))
	} else {
		defer stop()
	}

	// A reader that has gone is a write error, so that ct still says goodbye.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, leave := context.WithCancel(cmd.Context())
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
	err = f.attend(cmd, client)
	leave()
	for range client.Events() { // the minutes take the last of them
	}
	return next(), cmp.Or(<-ended, err)
}

// attend shows the conference to the user until it ends.
func (f *joinFlags) attend(cmd *cobra.Command, client conference.Client) error {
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
	case onTerminal() && f.audio.In != rawAudio && f.audio.Out != rawAudio:
		return ui.Run(cmd.Context(), client)
	}
	return printLog(client, out)
}

func printLog(client conference.Client, out io.Writer) error {
	for event := range client.Events() {
		line := event.String()
		if query, ok := event.(conference.Query); ok {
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
