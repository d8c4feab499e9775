package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/home"
	"github.com/ctconf/ct/internal/jsonlines"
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
		Args:      cobra.MinimumNArgs(1),
		ValidArgs: []string{"press", "release", "floor", "mic", "vote", "poll", "say", "status", "suspend", "resume", "return", "quit"},
		RunE: func(cmd *cobra.Command, args []string) error {
			socket, err := findMember(name, bus)
			if err != nil {
				return err
			}
			commands, err := jsonlines.FromWords(args, socket)
			if _, wrong := errors.AsType[jsonlines.WordsError](err); wrong {
				return usageError{err}
			} else if err != nil {
				return err
			}
			for _, command := range commands {
				answer, err := jsonlines.Send(socket, command)
				if err != nil {
					return err
				}
				cmd.OutOrStdout().Write(answer)
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "the member's `NAME`, if you are running several")
	busFlag(cmd, &bus)
	return cmd
}

func socketFolder(h home.Home) string { return h.Path("run") }

// findMember returns the socket of the one running member that matches.
func findMember(name string, bus int) (string, error) {
	h, err := home.Open()
	if err != nil {
		return "", err
	}
	sockets := jsonlines.Running(socketFolder(h), name)
	maps.DeleteFunc(sockets, func(n int, _ string) bool { return bus != 0 && n != bus })
	switch buses := slices.Sorted(maps.Keys(sockets)); len(buses) {
	case 0:
		return "", errors.New("no such member is running: start ct join first, as this user and with this CT_HOME")
	case 1:
		return sockets[buses[0]], nil
	default:
		return "", fmt.Errorf("members are running on the buses %v: choose one with --name or --bus", buses)
	}
}
