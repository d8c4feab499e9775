package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/client/demo"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/ui"
)

func demoCommand() *cobra.Command {
	var name string
	var audio conference.Audio
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Hold a whole conference on this machine",
		Long: `Join a chaired conference with three scripted members. Each has its own sockets
and audio process, and nothing leaves this machine.

With no terminal, the three play one round by themselves. ct then prints whom
each one heard, measured from its audio, and fails if that is wrong.`,
		Example: `  ct demo
  ct demo | cat`,
		Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			program, err := os.Executable()
			switch {
			case err != nil:
				return err
			case !onTerminal():
				return demo.Round(cmd.Context(), program, cmd.OutOrStdout())
			case usesStdio(audio):
				return usagef("the demo's screen needs standard input and output: give --in and --out a device, a .wav file or none")
			}
			audio.Mic = isRecorded(audio.In)
			return demo.Visit(cmd.Context(), program, name, audio, ui.Run)
		},
	}
	nameFlag(cmd, &name)
	deviceFlags(cmd, &audio.In, &audio.Out)
	return cmd
}
