package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/textfile"
)

// exactArgs requires one argument for each name.
func exactArgs(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s is missing", names[len(args)])
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q; put quotes around words that belong together", args[len(names)])
		}
		return nil
	}
}

// optionalArg allows one argument or none.
func optionalArg(cmd *cobra.Command, args []string) error {
	return exactArgs()(cmd, args[min(len(args), 1):])
}

// someArgs requires one argument, which has this name, or more.
func someArgs(name string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error { return exactArgs(name)(cmd, args[:min(len(args), 1)]) }
}

// textArgs is count for arguments that are words and not paths. A path may hold
// any bytes, but words in a legacy code page would reach others garbled.
func textArgs(count cobra.PositionalArgs) cobra.PositionalArgs {
	return cobra.MatchAll(count, func(_ *cobra.Command, args []string) error {
		for _, arg := range args {
			if err := textfile.CheckTyped("the argument", arg); err != nil {
				return err
			}
		}
		return nil
	})
}
