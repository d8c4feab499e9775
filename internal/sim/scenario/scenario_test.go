package scenario

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/session/library"
)

var seeds = flag.Uint64("seeds", 1, "how many seeds each shipped scenario is run with")

func TestShippedPoliciesAndExamples(t *testing.T) {
	playAll(t, "../../../examples/policy")
	for _, entry := range library.Shipped() {
		playAll(t, entry.Name)
	}
}

func playAll(t *testing.T, nameOrPath string) {
	suites, err := Find(nameOrPath)
	if err != nil {
		t.Fatal(err)
	}
	for _, suite := range suites {
		for _, s := range suite.Scenarios {
			for seed := uint64(1); seed <= *seeds; seed++ {
				if err := suite.Run(s, seed, nil); err != nil {
					t.Errorf("seed %d: %v", seed, err)
					break
				}
			}
		}
	}
}

// play runs the first scenario of a file with this text. Beside it is a policy
// of the same name, if source is not empty.
func play(t *testing.T, text, source string) error {
	path := filepath.Join(t.TempDir(), "s"+library.ScenarioExtension)
	for file, content := range map[string]string{path: text, strings.TrimSuffix(path, library.ScenarioExtension) + ".lua": source} {
		if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	suites, err := Find(path)
	if err != nil {
		return err
	}
	return suites[0].Run(suites[0].Scenarios[0], 1, nil)
}

func TestEverySentenceCanFail(t *testing.T) {
	const start = "policy round-table\nscenario S\nalice, bob and carol\u200b join\nbob does “Request Floor” # a comment\n"
	for line, want := range map[string]string{
		"everyone hears carol":                  "alice hears bob",
		"alice hears nobody":                    "alice hears bob",
		"alice hears everyone":                  "alice hears bob",
		`alice sees "goodbye"`:                  `alice saw ["bob has the floor"]`,
		`carol cannot "Request Floor"`:          "carol can",
		`carol does "Release Floor"`:            "you do not have the floor",
		`carol does "Dance"`:                    `no poll "Dance"`,
		`carol does Request Floor`:              "put double quotes around",
		`carol cannot "Remove Member" whom=bob`: "needs the argument who=VALUE",
		"nobody hears bob":                      "alice hears bob",
		"nobody hears dave":                     "dave has not joined",
		"nobody is out":                         `only "hears" can follow`,
		"carol hears carol":                     "no member hears itself",
		"speker is nil":                         `there is no variable "speker"`,
		"removed is bob":                        "at alice it is nil",
		"bob fails with rejected":               `"Request Floor: passed"`,
		"bob sends on 1":                        "bob sends on 0",
		"alice sends on 0":                      "alice may not talk",
		"alice listens on 1":                    "alice listens on 0",
		"alice uses opus":                       "alice uses ",
		"alice is cued granted":                 "alice was cued []",
		"alice is out":                          "alice is still in",
		"queue is carol":                        "at alice it is empty",
		"speaker is carol":                      "at alice it is bob",
		"alice votes yes":                       "alice has not been asked",
		"dave leaves":                           "dave has not joined",
		"alice joins":                           "already in",
		"network loses much":                    "is not from 0% to 100%",
		"wait ages":                             "is not a time",
		"alice dances":                          "no verb",
		"alice hears":                           "write this as: ",
		`alice says "open`:                      "a quote is not closed",
		"set limit=1":                           "must come first",
	} {
		err := play(t, start+line+"\nspeaker is bob", "")
		if err == nil || !strings.Contains(err.Error(), "s.scenario:5: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestFaultsOfTheWholeFile(t *testing.T) {
	for _, c := range []struct{ text, source, want string }{
		{"# nothing", "", "there is no scenario"},
		{"alice joins", "", "begin with"},
		{"\x1b[1mscenario S", "", `not with "\x1b[1mscenario"`},
		{"scenario S\nalice joins", "", "expects nothing"},
		{"scenario S\nalice joins\nalice hears nobody", "\nct.on('ready', function() error('oops') end)", "s.lua:2: oops"},
		{"scenario S\nalice joins\nalice does X\nalice hears nobody", "ct.poll { label = 'X', set = function() error('oops') end }", "s.lua:1: oops"},
	} {
		if err := play(t, c.text, c.source); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.text, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("policy open\nscenario S\nset a=1\nalice and bob join\nbob does \"X\" n=1 # c\neveryone hears bob within 1s")
	f.Fuzz(func(t *testing.T, text string) {
		if suite, err := newSuite("f", text, "", ""); err == nil && len(suite.Scenarios) == 0 {
			t.Error("a file without scenarios was accepted")
		}
	})
}

func TestTheOthersEnforceALimitThatTheSpeakerIgnores(t *testing.T) {
	const stubborn = `local floor = require "floor"
		ct.poll { label = "Request Floor", set = floor.to_initiator }
		ct.action { label = "Release Floor", run = function() end }
		require("limit").offer(10)
		ct.media(floor.only_speaker)`
	if err := play(t, `scenario S
		alice bob carol join
		bob does "Request Floor"
		carol does "Time Is Up"
		carol fails with rejected
		wait 9s
		everyone hears bob
		nobody hears alice and carol
		everyone hears nobody within 2.5s`, stubborn); err != nil {
		t.Error(err)
	}
}
