package main

import (
	"net"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ctconf/ct/internal/session/library"
)

// addCompletions teaches the shell what may follow cmd and its subcommands. It
// goes by the placeholders in their help, such as FILE and on|off, so a new
// command or flag needs nothing more.
func addCompletions(cmd *cobra.Command) {
	if !cmd.HasSubCommands() && cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil {
		cmd.ValidArgsFunction = completeArgument
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if placeholder, _ := pflag.UnquoteUsage(flag); placeholder != "" {
			// This fails only where the command has a completion of its own.
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, flagCompletion(flag.Name, placeholder))
		}
	})
	for _, sub := range cmd.Commands() {
		addCompletions(sub)
	}
}

// unquoteUsages drops the backquotes around placeholders, which the help needs
// and a shell would show.
func unquoteUsages(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { _, flag.Usage = pflag.UnquoteUsage(flag) })
	for _, sub := range cmd.Commands() {
		unquoteUsages(sub)
	}
}

func completeArgument(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	complete := cobra.NoFileCompletions
	if words := strings.Fields(cmd.Use); len(words) > 1 && (len(args) == 0 || strings.Contains(words[1], "...")) {
		switch placeholder := words[1]; {
		case strings.Contains(placeholder, "PATH"):
			complete = files()
		case strings.Contains(placeholder, "FILE|TITLE"):
			complete = completeKept
		case strings.Contains(placeholder, "FILE"):
			complete = files("sdp")
		}
	}
	return complete(cmd, args, typed)
}

func flagCompletion(name, placeholder string) cobra.CompletionFunc {
	switch {
	case name == "policy":
		return completePolicy
	case name == "iface":
		return completeInterface
	case placeholder == "SRC", placeholder == "DST":
		return files("wav")
	case placeholder == "FILE", placeholder == "PATH", placeholder == "DIR":
		return files()
	case strings.Contains(placeholder, "|") && placeholder == strings.ToLower(placeholder):
		return cobra.FixedCompletions(strings.Split(placeholder, "|"), cobra.ShellCompDirectiveNoFileComp)
	}
	return cobra.NoFileCompletions
}

// files completes files with these extensions, or any file if there are none.
func files(extensions ...string) cobra.CompletionFunc {
	if len(extensions) == 0 {
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	}
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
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

// completeKept offers the titles of kept sessions that start with what has been
// typed, unless a file does too. A shell cannot be asked for both.
func completeKept(cmd *cobra.Command, args []string, typed string) (titles []cobra.Completion, _ cobra.ShellCompDirective) {
	if typed != "" && applySettings(cmd) == nil {
		name, _ := cmd.Flags().GetString("name")
		_, kept, _ := openKept(name)
		for _, e := range kept {
			if strings.HasPrefix(e.Title, typed) && !slices.Contains(titles, e.Title) {
				titles = append(titles, e.Title)
			}
		}
	}
	if paths, _ := filepath.Glob(typed + "*"); titles == nil || paths != nil {
		return files("sdp")(cmd, args, typed)
	}
	return titles, cobra.ShellCompDirectiveNoFileComp
}

func completeInterface(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	var names []cobra.Completion
	for _, iface := range interfaces {
		if iface.Flags&net.FlagUp != 0 {
			names = append(names, iface.Name)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
