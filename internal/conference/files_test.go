package conference

import (
	"os"
	"slices"
	"testing"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/member"
)

func TestToolsStayMutedUnderAStaleKey(t *testing.T) {
	c := joined(t)
	tool, err := confbus.Open(c.Bus())
	if err != nil {
		t.Fatal(err)
	}
	defer tool.Close()
	if err := os.MkdirAll(c.main.files.keyPath+"/in-the-way", 0o700); err != nil {
		t.Fatal(err)
	}
	for _, message := range []confbus.Message{{Verb: member.VerbRekey}, {Verb: "unmute", Args: []string{"all"}}, {Verb: "end"}} {
		c.tell(c.main, message)
	}
	var got []string
	for !slices.Contains(got, "end") {
		message, err := tool.Receive()
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, message.String())
	}
	if !slices.Equal(got, []string{"mute all", "end"}) {
		t.Errorf("the tools were told %q", got)
	}
}
