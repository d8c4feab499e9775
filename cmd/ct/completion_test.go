package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/member"
)

func TestCompletion(t *testing.T) {
	inScratch(t)
	keep(t, "alice", newSession(t, "--title", "Board"), false, member.Kept{})
	const (
		words      = cobra.ShellCompDirectiveNoFileComp
		extensions = cobra.ShellCompDirectiveFilterFileExt
		anyFile    = cobra.ShellCompDirectiveDefault
	)
	for _, c := range []struct {
		line      string // the cursor is at its end
		offers    string
		directive cobra.ShellCompDirective
	}{
		{"jo", "join", words},
		{"join ", "sdp", extensions},
		{"join --name alice Bo", "Board", words},
		{"forget --name alice Bo", "Board", words},
		{"kept --name bob Bo", "sdp", extensions},
		{"new a.sdp --session-version ", "1", words},
		{"inspect a.sdp ", "", words},
		{"new a.sdp --policy ch", "chaired", anyFile},
		{"new a.sdp --policy ./", "", anyFile},
		{"policy show to", "token", anyFile},
		{"new a.sdp --audio ", "opus", words},
		{"new a.sdp --video ", "h264", words},
		{"new a.sdp --title ", "", words},
		{"join a.sdp --vad ", "off", words},
		{"join a.sdp --in ", "wav", extensions},
		{"join a.sdp --minutes ", "", anyFile},
		{"ctl pr", "press", words},
	} {
		out := mustRunLine(t, append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(c.line, " ")...)...)
		offers, _, ok := strings.Cut(out, fmt.Sprintf(":%d\n", c.directive))
		if !ok || c.offers == "" && offers != "" || !slices.Contains(strings.Split(offers, "\n"), c.offers) {
			t.Errorf("ct %s: want %q and directive %d, got\n%s", c.line, c.offers, c.directive, out)
		}
	}
}

func TestCompletionDescribesFlagsPlainly(t *testing.T) {
	if out := mustRunLine(t, cobra.ShellCompRequestCmd, "join", "--na"); !strings.Contains(out, "--name\tyour NAME;") {
		t.Errorf("got %s", out)
	}
}
