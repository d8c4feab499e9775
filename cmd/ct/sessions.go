package main

import (
	"cmp"
	"context"
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/directory"
)

func sessionsCommand() *cobra.Command {
	var options directory.Options
	var asJSON bool
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "sessions",
		Short: "List the sessions announced on this network",
		Long: `List the sessions announced with SAP. Conferences answer at once. Other tools
must be waited for: ffmpeg and PulseAudio announce every 5 s, and AES67 devices
every 30 s.`,
		Example: "  ct sessions\n  ct sessions --wait 35s --json",
		Args:    exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			browser, err := directory.Browse(options)
			if err != nil {
				return err
			}
			defer browser.Close()
			pause(cmd.Context(), wait)
			entries := browser.Sessions()
			for _, condition := range browser.Conditions() {
				warn(cmd)(condition.String())
			}
			if len(entries) == 0 && !asJSON {
				warn(cmd)(fmt.Sprintf("no session was announced on %s in %v; try a longer --wait, --iface, or ct doctor", browser.Interface(), wait))
				return nil
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			if !asJSON {
				fmt.Fprintln(table, "ADDRESS\tFORMAT\tPOLICY\tACCESS\tTITLE") // the title last, as its width is unknown
			}
			for _, entry := range entries {
				s, err := summarise(entry.Description)
				if err == nil && asJSON {
					err = s.writeJSON(table)
				} else if err == nil {
					_, err = fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", entry.Address(), s.Media[0].format(), cmp.Or(s.Policy, "-"), cmp.Or(s.Access, "-"), s.Title)
					for _, note := range s.Notes {
						warn(cmd)(fmt.Sprintf("the announcement of %s, %s", entry.Address(), note))
					}
				}
				if err != nil {
					return err
				}
			}
			return table.Flush()
		},
	}
	ifaceFlag(cmd, &options.Interface)
	sapFlag(cmd, &options.Groups)
	cmd.Flags().BoolVar(&options.Local, "local", false, "look on this machine only")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line, as ct inspect does")
	cmd.Flags().DurationVar(&wait, "wait", directory.Settle, "listen for this `DURATION`")
	return cmd
}

// pause waits for d, or until the user interrupts.
func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
