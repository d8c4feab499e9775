package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// typeset returns the text that groff makes of a page, which must draw no warning.
func typeset(t *testing.T, page string) string {
	var warnings strings.Builder
	groff := exec.Command(testenv.Program(t, "groff"), "-man", "-Tutf8", "-ww", "-P-cbou", "-rLL=200n")
	groff.Stdin, groff.Stderr = strings.NewReader(page), &warnings
	text, err := groff.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("groff: %v\n%s", err, &warnings)
	}
	return string(text)
}

func TestManualHasEveryCommandFlagAndExample(t *testing.T) {
	text := typeset(t, mustRunLine(t, "man"))
	var check func(cmd *cobra.Command)
	check = func(cmd *cobra.Command) {
		wants := append(strings.Split(cmd.Example, "\n"), cmd.CommandPath())
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden {
				wants = append(wants, "--"+flag.Name)
			}
		})
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("the manual lacks %q, of %s", want, cmd.CommandPath())
			}
		}
		for _, sub := range cmd.Commands() {
			if !sub.Hidden {
				check(sub)
			}
		}
	}
	check(rootCommand())
}

func TestRoffKeepsTextAsItIs(t *testing.T) {
	const awkward = ".SH a\\fB `b`\n'c' \"--d\" ~^\n./e"
	text := typeset(t, ".TH A 1 \"\" a b\n.SH B\n.nf\n"+roff(awkward)+"\n")
	for line := range strings.SplitSeq(awkward, "\n") {
		if !strings.Contains(text, line) {
			t.Errorf("%q is lost in\n%s", line, text)
		}
	}
}
