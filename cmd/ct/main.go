// Command ct holds voice conferences over IP multicast, with floor control and
// voting under a policy written in Lua, and with no server.
//
// It exits with 0 on success, 1 on a failure and 2 on wrong usage.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/textfile"
)

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ct",
		Short: "Voice conferences with floor control and voting, and no server",
		Example: `  ct demo                  a whole conference on this machine
  ct start "Stand-up"      start a conference on your network
  ct join                  pick one and join it`,
		Version:       versionText(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Name() == cobra.ShellCompRequestCmd {
				unquoteUsages(cmd.Root())
			}
			return applySettings(cmd)
		},
	}
	root.AddCommand(
		audioCommand(),
		busCommand(),
		ctlCommand(),
		demoCommand(),
		doctorCommand(),
		forgetCommand(),
		gateCommand(),
		identityCommand(),
		inspectCommand(),
		joinCommand(),
		keptCommand(),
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

// warn returns a function that tells the user of something that is no failure.
func warn(cmd *cobra.Command) func(string) {
	return func(text string) { cmd.PrintErrln("ct:", textfile.Printable(text)) }
}
