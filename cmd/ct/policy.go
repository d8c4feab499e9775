package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session/library"
	"github.com/ctconf/ct/internal/sim/policycheck"
	"github.com/ctconf/ct/internal/sim/scenario"
)

func policyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "policy",
		Short: "List, read, write and check meeting policies",
	}
	cmd.AddCommand(policyListCommand(), policyShowCommand(), policyNewCommand(), policyCheckCommand(), policyTestCommand())
	return cmd
}

func policyListCommand() *cobra.Command {
	var modules bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the policies that ship with ct",
		Args:  exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			entries := library.Shipped()
			if modules {
				entries = library.Modules()
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, entry := range entries {
				fmt.Fprintf(table, "%s\t%s\n", entry.Name, entry.Summary)
			}
			return table.Flush()
		},
	}
	cmd.Flags().BoolVar(&modules, "modules", false, "list the modules that a policy can require instead")
	return cmd
}

func policyShowCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "show NAME",
		Short: "Print a shipped policy or module",
		Example: `  ct policy show chaired
  ct policy show token > mine.lua`,
		Args:              exactArgs("NAME"),
		ValidArgsFunction: completePolicy,
		RunE: func(cmd *cobra.Command, args []string) error {
			source, err := library.Source(args[0])
			if err != nil {
				return err
			}
			_, err = io.WriteString(cmd.OutOrStdout(), source)
			return err
		},
	}
}

func policyNewCommand() *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use:   "new PATH",
		Short: "Start a policy of your own",
		Long: `Write PATH.lua and its tests in PATH.scenario. Beside them goes ct.meta.lua,
from which the Lua language server learns the API. No file is overwritten.`,
		Example: `  ct policy new seminar
  ct policy new seminar --from round-table`,
		Args: exactArgs("PATH"),
		RunE: func(cmd *cobra.Command, args []string) error {
			written, err := library.Create(args[0], from)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s\nNext: ct policy test %s\n", strings.Join(written, ", "), written[0])
			return err
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "copy the shipped policy `NAME` instead of a minimal one")
	_ = cmd.RegisterFlagCompletionFunc("from", completePolicy) // the flag exists
	return cmd
}

func policyCheckCommand() *cobra.Command {
	var (
		settings []string
		runs     int
	)
	cmd := &cobra.Command{
		Use:   "check PATH",
		Short: "Look for faults in a policy",
		Long: `Load the policy and call each of its functions. Then run it in simulated
conferences with random users, loss, crashes and partitions, and see whether the
floor can always be had again. No packet is sent.`,
		Example: `  ct policy check mine.lua
  ct policy check mine.lua --set limit=30 --runs 200`,
		Args:              exactArgs("PATH"),
		ValidArgsFunction: completePolicy,
		RunE: func(cmd *cobra.Command, args []string) error {
			params, err := parseParams(settings)
			if err != nil {
				return err
			}
			if runs < 0 {
				return usagef("--runs cannot be negative")
			}
			_, bundle, err := library.Pack(args[0], params)
			if err != nil {
				return err
			}
			if err := policycheck.Try(bundle); err != nil {
				return library.Locate(args[0], err)
			}
			warning, err := policycheck.Explore(cmd.Context(), bundle, runs)
			if err != nil {
				return library.Locate(args[0], err)
			}
			if warning != "" {
				warn(cmd)("warning: " + warning)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: no faults found\n", args[0])
			return err
		},
	}
	cmd.Flags().StringArrayVar(&settings, "set", nil, "give the policy a parameter, as `NAME=VALUE`")
	cmd.Flags().IntVar(&runs, "runs", 10, "how many random conferences to run")
	return cmd
}

func policyTestCommand() *cobra.Command {
	var (
		only       string
		seed       uint64
		transcript bool
	)
	cmd := &cobra.Command{
		Use:   "test PATH",
		Short: "Run a policy's scenarios in the simulator",
		Long: `Run the scenarios in a .scenario file, in the one beside a policy, in all those
of a folder, or those of a shipped policy. Each begins with "scenario TITLE", and
then perhaps "set NAME=VALUE", "creator NAME" or "closed". Half a second passes
after a member acts. An expectation may take 3 s more, or end in "within TIME".
` + scenario.Help(),
		Example: `  ct policy test mine.lua
  ct policy test parliamentary --only "Rubin 8" --transcript`,
		Args:              exactArgs("PATH"),
		ValidArgsFunction: completePolicy,
		RunE: func(cmd *cobra.Command, args []string) error {
			suites, err := scenario.Find(args[0])
			if err != nil {
				return err
			}
			out, log := cmd.OutOrStdout(), io.Writer(nil)
			if transcript {
				log = out
			}
			ran, faults := 0, []error(nil)
			for _, suite := range suites {
				for _, s := range suite.Scenarios {
					if !strings.Contains(s.Title, only) || cmd.Context().Err() != nil {
						continue
					}
					ran++
					verdict := "ok"
					if err := suite.Run(s, seed, log); err != nil {
						verdict = "FAIL"
						// A policy that does not load fails every scenario alike.
						if !slices.ContainsFunc(faults, func(told error) bool { return told.Error() == err.Error() }) {
							faults = append(faults, err)
						}
					}
					fmt.Fprintf(out, "%-4s  %s\n", verdict, textfile.Printable(s.Title))
				}
			}
			if ran == 0 && cmd.Context().Err() == nil {
				return fmt.Errorf("no scenario has %q in its title", only)
			}
			return errors.Join(append(faults, cmd.Context().Err())...)
		},
	}
	cmd.Flags().StringVar(&only, "only", "", "run only the scenarios whose titles contain `TEXT`")
	cmd.Flags().Uint64Var(&seed, "seed", 1, "decides the members' timers and which datagrams are lost")
	cmd.Flags().BoolVar(&transcript, "transcript", false, "print every message and event")
	return cmd
}

// parseParams reads the values of --set.
func parseParams(settings []string) (map[string]string, error) {
	params := map[string]string{}
	for _, setting := range settings {
		if err := textfile.CheckTyped("--set", setting); err != nil {
			return nil, usageError{err}
		}
		name, value, ok := strings.Cut(setting, "=")
		if !ok {
			return nil, usagef("--set takes NAME=VALUE, not %q", setting)
		}
		params[strings.TrimSpace(name)] = value
	}
	return params, nil
}
