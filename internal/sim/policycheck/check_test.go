package policycheck

import (
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/session/library"
	"github.com/ctconf/ct/policy"
)

func pack(t *testing.T, source string) []byte {
	t.Helper()
	bundle, err := policy.Pack("p.lua", `ct.vars { speaker = ct.nobody, n = 0 } ct.media(function(s) return { talk = { s.speaker } } end) `+source, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	return bundle
}

func TestTryReachesEveryKindOfFunction(t *testing.T) {
	const broken = "function()\nerror('oops') end"
	sources := []string{
		`ct.poll { label = "X", rule = { carries = BROKEN } }`,
		`ct.action { label = "X", args = { { name = "who", kind = "member" } }, run = BROKEN }`,
		`ct.poll { label = "X", pass = function() ct.after(60, BROKEN) end }`,
		`ct.poll { label = "Up", set = function(s) return { n = s.n + 1 } end, pass = function(s) if s.n == 3 then (BROKEN)() end end }`,
		`ct.on("lost", BROKEN)`, `ct.on("text", BROKEN)`, `ct.on("change", BROKEN) ct.poll { label = "X" }`,
	}
	for _, field := range []string{"initiator", "set", "pass", "fail", "vote", "query", "notify", "reject", "defeat"} {
		sources = append(sources, `ct.poll { label = "X", rule = "majority", `+field+` = BROKEN }`)
	}
	for _, source := range sources {
		err := Try(pack(t, strings.Replace(source, "BROKEN", broken, 1)))
		if err == nil || !strings.HasPrefix(err.Error(), "p.lua:2: oops (in ") || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %v", source, err)
		}
	}
}

func TestShippedPoliciesPassATrial(t *testing.T) {
	for _, entry := range library.Shipped() {
		_, bundle, err := library.Pack(entry.Name, nil)
		if err == nil {
			err = Try(bundle)
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestExplore(t *testing.T) {
	const (
		request = `ct.poll { label = "Ask", set = function(s, p) return { speaker = p.initiator } end, `
		release = `ct.poll { label = "Done", initiator = function(s) return s.speaker end, set = { speaker = ct.nobody } }`
	)
	for _, c := range []struct{ name, source, warning, fault string }{
		{"sound", request + `initiator = function(s) return ct.present(s.speaker) and ct.nobody or ct.anyone end }` + release, "", ""},
		{"only the speaker frees the floor", request + `initiator = function(s) return s.speaker == ct.nobody and ct.anyone or ct.nobody end }` + release,
			"", "nobody can ever get the floor again once n is 0 and speaker is a member who has gone"},
		{"a chair with no successor", request + `rule = ct.creator }`, "once the creator has gone", ""},
		{"no way in", release, "no way was found", ""},
		{"a fault that takes a crash", request + `initiator = function(s) return ct.anyone end }
			ct.on("lost", function(s, who) assert(who ~= s.speaker, "oops") end)`, "", "p.lua:2: oops"},
	} {
		warning, err := Explore(t.Context(), pack(t, c.source), 1)
		if !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") ||
			(err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s: got %q, %v", c.name, warning, err)
		}
	}
}
