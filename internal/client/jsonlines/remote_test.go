package jsonlines

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

func TestWords(t *testing.T) {
	now := status{
		Audio: true, Mic: true,
		Menu:  []member.Item{{Label: "Finish In", Args: []member.Arg{{Name: "seconds", Kind: "number"}}}},
		Polls: []openPoll{{Poll: "seen"}, {Poll: "answered", Asked: true, Vote: "no"}, {Poll: "open", Asked: true}},
	}
	for words, want := range map[string][]member.Command{
		"press":                     {member.Mic{On: true}, member.Floor{Want: true}},
		"release":                   {member.Mic{}, member.Floor{}},
		"mic":                       {member.Mic{}},
		"floor":                     {member.Floor{Want: true}},
		"floor,off":                 {member.Floor{}},
		"vote,yes":                  {member.Vote{Poll: "open", Vote: "yes"}},
		"say,hello,all":             {member.Say{Text: "hello all"}},
		"poll,Finish In,seconds=30": {member.Poll{Label: "Finish In", Args: member.Vars{"seconds": agreement.Number(30)}}},
	} {
		split := strings.Split(words, ",")
		if got, err := interpret(split[0], split[1:], now); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v, %v", words, got, err)
		}
	}
}

func TestWrongWordsSayWhatIsWanted(t *testing.T) {
	now := status{Menu: []member.Item{{Label: "Move", Args: []member.Arg{
		{Name: "text", Kind: "text"}, {Name: "by", Kind: "choice", Choices: []string{"half", "all"}, Optional: true},
	}}}}
	for words, want := range map[string]string{
		"shout":              `"shout" is no command`,
		"vote maybe":         "vote yes, no or abstain",
		"say":                "TEXT is missing",
		"mic loud":           "on or off",
		"poll Move":          "Move takes text=TEXT [by=half|all]",
		"poll Move txt=Stop": `not "txt"`,
	} {
		split := strings.Fields(words)
		_, err := interpret(split[0], split[1:], now)
		if _, wrong := errors.AsType[WordsError](err); !wrong || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", words, err, want)
		}
	}
}

// named is a member that can say who and where it is.
type named struct {
	echo
	name string
}

func (n named) Snapshot() member.Snapshot {
	return member.Snapshot{
		Me: "me", Members: []member.Person{{ID: "me", Name: n.name}},
		Variables: []member.Variable{{Name: "title", Value: agreement.String("Board")}},
	}
}

func TestFindAndTell(t *testing.T) {
	dir, err := os.MkdirTemp("", "ct") // a test's own folder may be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	alice, bob := named{make(echo, 1), "alice"}, named{make(echo, 1), "bob"}
	for i, member := range []named{alice, bob} {
		stop, err := Listen(member, dir, member.name, i+1)
		if err != nil {
			t.Fatal(err)
		}
		defer stop()
	}
	for _, name := range []string{"", "carol"} {
		if _, err := Find(dir, name, 0); err == nil || !strings.Contains(err.Error(), `bus 2: bob in "Board"`) {
			t.Errorf("looking for %q: %v", name, err)
		}
	}
	remote, err := Find(dir, "bob", 0)
	if byBus, _ := Find(dir, "", 2); err != nil || byBus != remote {
		t.Fatalf("found %v and %v: %v", remote, byBus, err)
	}
	if _, err := remote.Tell([]string{"say", "hello"}); err != nil || len(bob.echo) != 1 {
		t.Errorf("bob did not get the command: %v", err)
	}
	if _, err := remote.Tell([]string{"quit"}); err == nil || err.Error() != "refused" {
		t.Errorf("a refusal comes back as %v", err)
	}
}
