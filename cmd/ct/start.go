package main

import (
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/session"
)

func startCommand() *cobra.Command {
	describe := sessionFlags{announce: true}
	var join joinFlags
	var path string
	cmd := &cobra.Command{
		Use:   "start TITLE",
		Short: "Start a conference, announce it and join it",
		Long: `Start a conference and announce it on this network, where others find it with
ct join. It lasts as long as it has a member. Everyone can see its title; to get
into a private one takes its passphrase, an invitation or the file from --save.

Each ct start makes a new conference. To meet again with the same members,
policy and chair, use ct join TITLE.`,
		Example: `  ct start "Stand-up"
  ct start "Design review" --policy round-table --audio opus
  ct start "Board" --passphrase`,
		Args: exactArgs("TITLE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := join.check(cmd); err != nil {
				return err
			}
			if path != "" {
				if err := checkNewFile(path, false, "choose another name"); err != nil {
					return err
				}
			}
			var taken []netip.Addr
			if describe.group == "" {
				taken = announcedGroups(cmd, directory.Options{Interface: join.iface, Local: describe.isLocal()})
			}
			s, err := describe.build(cmd, args[0], join.name, taken)
			if err == nil && path != "" {
				err = saveSession(path, s)
			}
			if err != nil {
				return err
			}
			return join.join(cmd, destination{session: s, keepTicket: !s.HasPassphrase()})
		},
	}
	describe.register(cmd)
	join.register(cmd)
	cmd.Flags().StringVar(&path, "save", "", "also write the session file to `FILE`")
	return cmd
}

// announcedGroups returns the groups that are known to be in use. If ct cannot
// listen it returns none, and joining then reports what is wrong.
func announcedGroups(cmd *cobra.Command, options directory.Options) []netip.Addr {
	browser, err := directory.Browse(options)
	if err != nil {
		return nil
	}
	defer browser.Close()
	pause(cmd.Context(), directory.Glance)
	var groups []netip.Addr
	for _, entry := range browser.Sessions() {
		for i, m := range entry.Description.Media {
			if addr, err := netip.ParseAddr(m.Host); err == nil && entry.Signed && i == 0 {
				groups = append(groups, session.Block(addr)...)
			} else if err == nil {
				groups = append(groups, addr)
			}
		}
	}
	return groups
}
