package main

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/client/doctor"
	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/rtpmedia"
)

// doctorGroup is in the scope of ct's own groups, in the part that it never picks.
var doctorGroup = netip.MustParseAddr("239.255.0.172")

func doctorCommand() *cobra.Command {
	var options mcast.Options
	var peer bool
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "doctor [FILE]",
		Short: "Check the network and the sound devices",
		Long: `Check what a conference needs, and say what to do about each fault. With a
session file, check its group and TTL. It exits with 1 if a check fails; a warning
is about something that ct can do without.`,
		Example: `  ct doctor
  ct doctor --peer          on two hosts at once: does multicast pass each way?`,
		Args: optionalArg,
		RunE: func(cmd *cobra.Command, args []string) error {
			group := netip.AddrPortFrom(doctorGroup, directory.CallPort)
			if len(args) == 1 {
				s, err := session.Read(args[0])
				if err != nil {
					return err
				}
				// Not on the session's own ports, where probes would disturb it.
				group = netip.AddrPortFrom(cmp.Or(s.Audio, s.Video).Group.Addr(), group.Port())
				options.TTL, options.Local = s.TTL, options.Local || s.Local
			}
			if peer && options.Local {
				return usagef("--peer needs a network, and this keeps to loopback")
			}
			failures := 0
			report := func(findings ...doctor.Finding) {
				for _, f := range findings {
					fmt.Fprintf(cmd.OutOrStdout(), "%-4s  %-11s  %s\n", f.Verdict, f.Check, textfile.Printable(f.Text))
					for remedy := range strings.Lines(f.Remedy) {
						fmt.Fprintf(cmd.OutOrStdout(), "%19s%s\n", "", strings.TrimSpace(remedy))
					}
					if f.Verdict == doctor.Failed {
						failures++
					}
				}
			}
			h, err := home.Open()
			if err != nil {
				return err
			}
			report(doctor.Keys(h))
			settings, err := h.Settings()
			report(doctor.Settings(settings, err)...)
			link := doctor.Interface(group.Addr(), options)
			if report(link); link.Verdict != doctor.Failed {
				report(doctor.Loopback(group, options))
			}
			report(doctor.Bus())
			devices, err := rtpmedia.Devices()
			report(doctor.Sound(settings, devices, err)...)
			report(doctor.Opus())
			if peer && link.Verdict != doctor.Failed {
				warn(cmd)(fmt.Sprintf("waiting %v for ct doctor --peer on another host", wait))
				ctx, cancel := context.WithTimeout(cmd.Context(), wait)
				defer cancel()
				report(doctor.Peers(ctx, group, options)...)
			}
			if failures > 0 {
				return fmt.Errorf("%d of the checks failed", failures)
			}
			return nil
		},
	}
	ifaceFlag(cmd, &options.Interface)
	cmd.Flags().BoolVar(&options.Local, "local", false, "check loopback, and send nothing to the network")
	cmd.Flags().BoolVar(&peer, "peer", false, "also exchange multicast with other hosts that run ct doctor --peer")
	cmd.Flags().DurationVar(&wait, "wait", time.Minute, "wait this `DURATION` for another host")
	return cmd
}
