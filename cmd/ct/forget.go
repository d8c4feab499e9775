package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/host/home"
)

func forgetCommand() *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use:   "forget FILE|TITLE",
		Short: "Forget what is kept of a session",
		Long: `Delete what ct kept shows of a session, its ticket included. This works on a
damaged file too, and takes an id for a title. Your key, the session file and
what the other members keep stay as they are.

You learn the decisions again from any member who has them. Until then, a
removed member could get back in.`,
		Example: `  ct forget board.sdp
  ct forget "Board" --name bob`,
		Args: exactArgs("FILE or TITLE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			st, e, err := findKept(name, args[0])
			if err == nil {
				err = st.Forget(e.ID)
			}
			if _, running := errors.AsType[home.InUse](err); running {
				return fmt.Errorf("%s is in that session now: leave it first", name)
			} else if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Forgot %q (%v) for %s.\n%s", cmp.Or(e.Title, args[0]), e.ID, name, describeLoss(e))
			return err
		},
	}
	nameFlag(cmd, &name)
	return cmd
}

func describeLoss(e store.Entry) string {
	const risk = "A removed member could get back in, unless you next join while a member who has kept the session is present.\n"
	if e.Fault != nil {
		return "The file could not be read. Any admissions, removals and ticket in it are lost.\n" + risk
	}
	s := summariseKept(e)
	var text strings.Builder
	fmt.Fprintf(&text, "Lost: its title, policy and chair, %d admitted and %d removed.\n", len(s.Admitted), len(s.Removed))
	for _, m := range s.Removed {
		fmt.Fprintf(&text, "  removed  %v\n", m)
	}
	if len(s.Removed) > 0 {
		text.WriteString(risk)
	}
	if s.Ticket {
		text.WriteString("The ticket is gone: to join again you need an invitation, or the session's file or passphrase.\n")
	}
	return text.String()
}
