package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/session"
)

func newCommand() *cobra.Command {
	var flags sessionFlags
	var name, title, from string
	var force bool
	cmd := &cobra.Command{
		Use:   "new FILE",
		Short: "Write a session file",
		Long: `Write a session file: standard SDP that also holds the policy. It is all that a
member needs. Whoever joins with your name's key is the creator, and in most
policies the first chair.

With --from, the new session has the title, policy, access, admitted members,
formats and groups of an older file, as you last saw them in a meeting, and a
new id and secret. Other flags override those. The old file is left as it is.`,
		Example: `  ct new team.sdp --title "Weekly meeting"
  ct new talk.sdp --policy round-table --set limit=90 --audio opus
  ct new board.sdp --private
  ct new board-2.sdp --from board.sdp`,
		Args: exactArgs("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			path := args[0]
			if err := checkNewFile(path, force, "choose another name, or replace it with --force"); err != nil {
				return err
			}
			if cmd.Flags().Changed("from") {
				old, err := readPredecessor(cmd, from, name)
				if err == nil {
					err = flags.inherit(cmd, old)
				}
				if err != nil {
					return err
				}
				title = cmp.Or(title, old.Title)
			}
			stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
			if title == "" && !utf8.ValidString(stem) {
				return usagef("the file's name %q is not UTF-8, so it cannot be the title: give --title", stem)
			}
			s, err := flags.build(cmd, cmp.Or(title, session.CleanTitle(stem), "Conference"), name, nil)
			if err != nil {
				return err
			}
			if err := saveSession(path, s); err != nil {
				return err
			}
			if flags.old != nil {
				flags.old.report(cmd, s)
			}
			advice := "Give it to the others"
			if s.Private() {
				advice = "It is private: give it only to members"
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s: %q, policy %s, created by %s.\n%s. To take part: ct join %[1]s\n",
				path, s.Title, s.Policy.Name, name, advice)
			return err
		},
	}
	nameFlag(cmd, &name)
	cmd.Flags().StringVar(&title, "title", "", "the conference's `TITLE` (default: the file's name)")
	cmd.Flags().StringVar(&from, "from", "", "carry on from the session in this older `FILE`")
	cmd.Flags().BoolVar(&force, "force", false, "replace FILE if it exists")
	cmd.Flags().BoolVar(&flags.announce, "announce", false, "have members announce it on the network, as ct start does")
	flags.register(cmd)
	return cmd
}

// checkNewFile is called before the user is asked anything.
func checkNewFile(path string, replace bool, remedy string) error {
	switch info, err := os.Lstat(path); {
	case err == nil && !info.Mode().IsRegular():
		return fmt.Errorf("%s is not an ordinary file: choose another name", path)
	case err == nil && !replace:
		return fmt.Errorf("%s exists already: %s", path, remedy)
	}
	return nil
}

func saveSession(path string, s *session.Session) error {
	if s.Private() {
		return home.Replace(path, s.Marshal(), 0o600)
	}
	return home.Replace(path, s.Marshal(), 0o644)
}
