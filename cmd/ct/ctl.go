package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/client/jsonlines"
	"github.com/ctconf/ct/internal/host/home"
)

func ctlCommand() *cobra.Command {
	var name string
	var bus int
	cmd := &cobra.Command{
		Use:   "ctl COMMAND",
		Short: "Give a command to your running member",
		Long: `Give a command to a ct join that you are running, over a socket that only you
can open. Bind press and release to a hotkey or a foot switch for push-to-talk.

  press, release            microphone on and ask for the floor; both undone
  floor [on|off]            ask for the floor or give it up (default: toggle)
  mic [on|off]              switch the microphone (default: toggle)
  vote yes|no|abstain [ID]  answer a question (ID is needed if several wait)
  poll LABEL [NAME=VALUE]   start one of the policy's polls
  say TEXT                  write to everyone
  status                    print the state as JSON
  suspend, resume, return, quit
  '{"cmd":...}'             any command of ct join --json`,
		Example: `  ct ctl press
  ct ctl poll "Remove Member" who=bob
  ct ctl --name bob status`,
		Args:      textArgs(someArgs("COMMAND")),
		ValidArgs: []string{"press", "release", "floor", "mic", "vote", "poll", "say", "status", "suspend", "resume", "return", "quit"},
		RunE: func(cmd *cobra.Command, args []string) error {
			h, err := home.Open()
			if err != nil {
				return err
			}
			member, err := jsonlines.Find(socketFolder(h), name, bus)
			if err != nil {
				return err
			}
			answer, err := member.Tell(args)
			if _, wrong := errors.AsType[jsonlines.WordsError](err); wrong {
				return usageError{err}
			} else if err != nil {
				return err
			}
			_, err = cmd.OutOrStdout().Write(answer)
			return err
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "the member's `NAME`, if you are running several")
	busFlag(cmd, &bus)
	return cmd
}

func socketFolder(h home.Home) string { return h.Path("run") }
