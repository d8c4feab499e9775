package main

import (
	"os"
	"strings"
	"testing"
)

func TestPolicyCommands(t *testing.T) {
	inScratch(t)
	if err := os.Mkdir("in", 0o700); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"in/typo.lua":       "\nct.poll { label = 'X', rule = 'majorty' }",
		"in/late.lua":       "ct.poll { label = 'X', pass = function(s)\nreturn s.speaker end }",
		"in/wrong.scenario": "policy open\nscenario Silence\nalice bob join\nalice hears nobody",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		line string
		code int
		says string
	}{
		{"list", 0, "The chair decides"},
		{"list --modules", 0, "motions"},
		{"show token", 0, `label  = "Request Floor"`},
		{"show tokn", 1, "round-table"},
		{"new mine", 0, "mine.scenario"},
		{"new mine", 1, "exists already"},
		{"test mine.lua", 0, "ok    One speaks at a time"},
		{"test mine --only speaks", 0, "ok    One speaks at a time"},
		{"test mien", 1, `there is no policy "mien"`},
		{"test in/late.lua", 1, "write the policy's scenarios there"},
		{"test . --only crashes --transcript", 0, "bob crashes"},
		{"test . --only nothing", 1, "no scenario has"},
		{"test in", 1, "wrong.scenario:4: alice hears nobody: alice hears bob"},
		{"check mine --runs 1", 0, "no faults found"},
		{"check mine.lua --set quorum", 2, "NAME=VALUE"},
		{"check mine.lua --set qorum=2", 1, `did you mean "quorum"?`},
		{"check in/typo.lua", 1, "typo.lua:2: there is no rule"},
		{"check in/late.lua", 1, `late.lua:2: there is no variable "speaker"`},
	} {
		if code, out := runLine(t, strings.Fields("policy "+c.line)...); code != c.code || !strings.Contains(out, c.says) {
			t.Errorf("ct policy %s: exit %d\n%s", c.line, code, out)
		}
	}
}
