package main

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/session"
)

// rawAudio, as --in or --out, is raw PCM on standard input or output.
const rawAudio = "-"

func joinCommand() *cobra.Command {
	var flags joinFlags
	cmd := &cobra.Command{
		Use:   "join [FILE|TITLE]",
		Short: "Take part in a conference",
		Long: `Join the conference in a session file, or the one announced under a title. With
neither, pick one from a list or wait to be invited. A title also finds a
conference that you have been in, with the ticket that you were invited with;
see ct kept.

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
			to, err := flags.find(cmd, args)
			if err != nil || to.session == nil {
				return err
			}
			return flags.join(cmd, to)
		},
	}
	flags.register(cmd)
	sapFlag(cmd, &flags.sap)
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
	sap           []netip.Addr
	reach         reachFlags
	input         sharedInput
}

func (f *joinFlags) register(cmd *cobra.Command) {
	nameFlag(cmd, &f.name)
	ifaceFlag(cmd, &f.iface)
	busFlag(cmd, &f.bus)
	deviceFlags(cmd, &f.audio.In, &f.audio.Out)
	channelsFlag(cmd, &f.audio.Channels)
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

// usesStdio reports whether raw audio takes standard input or output.
func usesStdio(audio conference.Audio) bool { return audio.In == rawAudio || audio.Out == rawAudio }

func onTerminal() bool {
	return term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd()))
}
