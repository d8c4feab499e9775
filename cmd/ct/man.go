package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func manCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "man",
		Short: "Print the manual page",
		Example: `  ct man | man -l -
  ct man > ~/.local/share/man/man1/ct.1`,
		Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), manual(cmd.Root()))
			return err
		},
	}
}

const manualHead = `.TH CT 1 "" "ct %s" "User Commands"
.nr HY 0
.nh
.ad l
.SH NAME
ct \- %s
.SH SYNOPSIS
.B ct
.I command
.RI [ argument ...]
.RI [ flag ...]
.SH DESCRIPTION
Members of a conference send audio to an IP multicast group.
A policy, written in Lua, says who may talk and what needs a vote, and every
member checks each decision against it.
A session file holds all that is needed to join.
On the conference's screen, Space asks for or gives up the floor,
.B m
switches the microphone, and
.B ?\&
lists the other keys.
`

const manualFoot = `.SH ENVIRONMENT
.TP
.B CT_HOME
The folder of keys, settings and what is kept of sessions; by default,
.I ct
in the user's configuration folder.
.TP
.B ` + passphraseVariable + `
The passphrase of a session that has one, in place of the prompt.
.TP
.BR NATS_URL ", " NATS_CREDS ", ..."
The broker and the credentials for \-\-via; see
.IR docs/reference/relay.md .
.TP
.B NO_COLOR
If not empty, the screen uses no colour.
.SH FILES
.TP
.I $CT_HOME/settings.toml
Defaults for \-\-name, \-\-iface, \-\-in and \-\-out.
.TP
.I $CT_HOME/kept
What each name remembers of its sessions; see ct kept and ct forget.
.SH EXIT STATUS
0 on success, 1 on a failure, 2 on wrong usage.
.SH SEE ALSO
The pages in
.IR /usr/share/doc/ct/docs ,
or in
.I docs
in the release archive.
`

// manual writes ct(1) from the commands' own help, so the two cannot differ.
func manual(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, manualHead, roff(buildVersion()), roff(strings.ToLower(root.Short[:1])+root.Short[1:]))
	writeVerbatim(&page, root.Example)
	page.WriteString(".SH COMMANDS\n")
	writeCommands(&page, root)
	page.WriteString(manualFoot)
	return page.String()
}

func writeCommands(page *strings.Builder, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		switch {
		case !cmd.IsAvailableCommand():
		case cmd.Name() == "completion": // cobra's own, with pages of help for each shell
			fmt.Fprintf(page, ".SS ct completion bash|zsh|fish|powershell\n%s.\n", roff(cmd.Short))
		default:
			writeCommand(page, cmd)
			writeCommands(page, cmd)
		}
	}
}

func writeCommand(page *strings.Builder, cmd *cobra.Command) {
	fmt.Fprintf(page, ".SS %s\n%s.\n", roff(cmd.Parent().CommandPath()+" "+cmd.Use), roff(cmd.Short))
	for paragraph := range strings.SplitSeq(strings.TrimSpace(cmd.Long), "\n\n") {
		if strings.Contains(paragraph, "  ") { // a table or an example
			writeVerbatim(page, paragraph)
		} else if paragraph != "" {
			fmt.Fprintf(page, ".PP\n%s\n", roff(paragraph))
		}
	}
	cmd.NonInheritedFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		placeholder, usage := pflag.UnquoteUsage(flag)
		switch flag.DefValue {
		case "", "0", "0s", "false", "[]":
		default:
			usage += " (default " + flag.DefValue + ")"
		}
		fmt.Fprintf(page, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff("--"+flag.Name), roff(placeholder), roff(usage))
	})
	writeVerbatim(page, cmd.Example)
}

func writeVerbatim(page *strings.Builder, text string) {
	if text != "" {
		fmt.Fprintf(page, ".PP\n.EX\n%s\n.EE\n", roff(text))
	}
}

// roffEscapes keep characters from being read as requests, or set as
// typographic quotes and hyphens that a shell would not take when pasted.
var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`, "\n.", "\n\\&.")

func roff(text string) string { return roffEscapes.Replace("\n" + text)[1:] }
