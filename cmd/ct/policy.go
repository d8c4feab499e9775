package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/library"
	"github.com/ctconf/ct/internal/policycheck"
)

func policyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "policy",
		Short: "List, read, write and check meeting policies",
	}
	cmd.AddCommand(policyListCommand(), policyShowCommand(), policyCheckCommand())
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

func policyCheckCommand() *cobra.Command {
	var settings []string
	cmd := &cobra.Command{
		Use:   "check PATH",
		Short: "Look for faults in a policy",
		Example: `  ct policy check mine.lua
  ct policy check mine.lua --set limit=30`,
		Args:              exactArgs("PATH"),
		ValidArgsFunction: completePolicy,
		RunE: func(cmd *cobra.Command, args []string) error {
			params, err := parseParams(settings)
			if err != nil {
				return err
			}
			_, bundle, err := library.Pack(args[0], params)
			if err != nil {
				return err
			}
			if err := policycheck.Try(bundle); err != nil {
				return library.Locate(args[0], err)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: no faults found\n", args[0])
			return err
		},
	}
	cmd.Flags().StringArrayVar(&settings, "set", nil, "give the policy a parameter, as `NAME=VALUE`")
	return cmd
}

// parseParams reads the values of --set.
func parseParams(settings []string) (map[string]string, error) {
	params := map[string]string{}
	for _, setting := range settings {
		name, value, ok := strings.Cut(setting, "=")
		if !ok {
			return nil, usagef("--set takes NAME=VALUE, not %q", setting)
		}
		params[strings.TrimSpace(name)] = value
	}
	return params, nil
}

// completePolicy offers the shipped policies, and files when none of them fits.
func completePolicy(_ *cobra.Command, _ []string, typed string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, entry := range library.Shipped() {
		if strings.HasPrefix(entry.Name, typed) {
			names = append(names, cobra.CompletionWithDesc(entry.Name, entry.Summary))
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}
