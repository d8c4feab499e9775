// Command ct holds voice conferences over IP multicast, with floor control and
// voting under a policy written in Lua, and with no server.
//
// It exits with 0 on success, 1 on a failure and 2 on wrong usage.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/textfile"
)

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ct",
		Short: "Voice conferences with floor control and voting, and no server",
		Example: `  ct demo                  a whole conference on this machine
  ct start "Stand-up"      start a conference on your network
  ct join                  pick one and join it`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: applySettings,
	}
	root.AddCommand(
		audioCommand(),
		busCommand(),
		ctlCommand(),
		demoCommand(),
		doctorCommand(),
		gateCommand(),
		identityCommand(),
		inspectCommand(),
		joinCommand(),
		manCommand(),
		newCommand(),
		policyCommand(),
		relayCommand(),
		sessionsCommand(),
		simCommand(),
		startCommand(),
		versionCommand(),
	)
	addCompletions(root)
	return root
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second signal kills a ct that is slow to leave
	os.Exit(execute(ctx, rootCommand()))
}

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

// warn returns a function that tells the user of something that is no failure.
func warn(cmd *cobra.Command) func(string) {
	return func(text string) { cmd.PrintErrln("ct:", textfile.Printable(text)) }
}
