package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/textfile"
)

// execute runs the command line and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	root.InitDefaultCompletionCmd()
	classifyErrors(root)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	report := "ct: "
	for line := range strings.Lines(strings.TrimSpace(err.Error())) {
		report += strings.TrimRight(textfile.Printable(line), " ") + "\n"
	}
	root.PrintErr(report)
	_, failed := errors.AsType[failure](err)
	if _, misused := errors.AsType[usageError](err); failed && !misused {
		return 1
	}
	root.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
	return 2
}

// A failure is an error from a command that has started. All that cobra
// returns before then is about the command line.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// A usageError is a fault in the command line that a command finds itself.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// classifyErrors marks what commands return as failures, and makes a wrong
// subcommand an error, where cobra would print the help and succeed.
func classifyErrors(cmd *cobra.Command) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if err := run(cmd, args); err != nil {
				return failure{err}
			}
			return nil
		}
	} else if cmd.HasParent() && !cmd.Runnable() {
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, sub := range cmd.Commands() {
		classifyErrors(sub)
	}
}
