package policy

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

func TestBundleFormat1(t *testing.T) {
	sample, err := os.ReadFile("testdata/bundle-1.json")
	must(t, err)
	p, err := Load(sample, alice)
	must(t, err)
	if p.Name() != "sample" || p.Vars()["n"].Number() != 180 || !strings.Contains(p.Source(), "2 * n") {
		t.Errorf("got %s with %v from\n%s", p.Name(), p.Vars(), p.Source())
	}

	// Neither the folder, the way the file was saved nor an unused module counts.
	packed, err := Pack("some/folder/sample.lua", "\ufeff"+`ct.vars { n = require("helper").double(ct.param("limit", 1)) } -- <é>`+"\r\n", fstest.MapFS{
		"helper.lua": {Data: []byte("return { double = function(n) return 2 * n end }\n")},
		"unused.lua": {Data: []byte("return 1")},
	}, map[string]string{"limit": "90"})
	must(t, err)
	if !bytes.Equal(packed, sample) {
		t.Errorf("packed %s", packed)
	}
}

func TestBadBundles(t *testing.T) {
	for bundle, want := range map[string]string{
		``:                               "damaged",
		`{"ct-policy":1,"main":"a.lua"}`: "damaged",
		`{"ct-policy":2,"files":[]}`:     "install a newer ct",
		strings.Repeat(" ", MaxBundle+1): "at most 64 KiB",
		`{"ct-policy":1,"main":"a.lua","files":{"a.lua":"require 'floor'"}}`: `a.lua:1: there is no module "floor"`,
	} {
		_, err := Load([]byte(bundle), alice)
		wantError(t, bundle, err, want)
	}
}

func TestFaultsAtLoad(t *testing.T) {
	modules := fstest.MapFS{"circle.lua": {Data: []byte("\nrequire 'circle'")}}
	for source, want := range map[string]string{
		"\nct.poll { lable = 'X' }":                          `p.lua:2: a poll has no field "lable"; did you mean "label"?`,
		"\nct.poll { label = 'X', rule = 'majorty' }":        `p.lua:2: there is no rule "majorty"; did you mean "majority"?`,
		"ct.poll { label = 'X', rule = ct.anyone }":          `there is no rule "*"`,
		"ct.poll { label = 'X', rule = { voter = {} } }":     `did you mean "voters"?`,
		"ct.poll { label = 'X', rule = { voters = {} } }":    "needs carries",
		"ct.poll { label = 'X', initiator = 'chair' }":       `initiator must be ct.anyone, ct.nobody, a member or a list of members, not "chair"`,
		"ct.poll { label = 'X', set = { speeker = 1 } }":     `there is no variable "speeker"; did you mean "speaker"?`,
		"ct.poll { label = 'X', set = { creator = 'me' } }":  "cannot set creator",
		"ct.poll { label = 'X', set = { key = 'k' } }":       "cannot set key",
		"ct.poll { label = 'X', set = { audio = 4 } }":       "audio must be a format",
		"ct.poll { label = 'X', set = { removed = {'b'} } }": "removed must be a list of members",
		"ct.poll { label = 'X', pass = 'mute all' }":         `pass must be a function, not "mute all"`,
		"ct.poll { label = 'X', timeout = 0 }":               "timeout must be above 0",
		"ct.poll { 'X' }":                                    "without a name",
		"ct.poll {}":                                         "a label is needed",
		"ct.poll { label = 'X' }\nct.poll { label = 'X' }":   `p.lua:2: the label "X" is already used at p.lua:1`,
		"ct.action { label = 'X' }":                          "needs run",

		"ct.poll { label = 'X', args = { { name = 'a', kind = 'membr' } } }":  `did you mean "member"?`,
		"ct.poll { label = 'X', args = { { name = 'a', kind = 'choice' } } }": "go together",
		"ct.poll { label = 'X', args = { name = 'a' } }":                      "args must be a list",

		"ct.pol {}":                                "there is no ct.pol; did you mean \"poll\"?",
		"ct.on('joind', print)":                    `did you mean "joined"?`,
		"local me = ct.myself":                     "not known while the policy loads",
		"ct.say('hi')":                             "ct.say cannot be called while the policy loads",
		"ct.media(print) ct.media(print)":          "called twice",
		"ct.vars { chair = 1 }":                    "declared twice; the first is at p.lua:1",
		"ct.vars { title = 'T' }":                  "without declaring it",
		"ct.vars { f = print }":                    "f cannot hold a function",
		"ct.vars { n = 0/0 }":                      "n cannot hold nan",
		"ct.vars { t = { 1, a = 2 } }":             "a list without gaps",
		"local t = {} t[1] = t ct.vars { t = t }":  "t contains itself",
		"local t = {} t.t = t ct.vars { t = t }":   "t contains itself",
		"require 'circle'":                         "circle.lua:2: circle.lua is required while it is still loading",
		"require '../secret'":                      "is not a module's name",
		"os.execute('true')":                       "there is no os.execute here",
		"local n = math.random(3)":                 "there is no math.random here",
		"ct.poll { rule = s.chair }":               "s exists only inside a function",
		"ct.poll { label = 'A', rule = 'chair' }":  "function(s) return s.chair end",
		"require 'floor.lua'":                      `write require "floor"`,
		"if 1 != 2 then end":                       "Lua writes ~=",
		"while true do end":                        "p.lua:1: the code ran for more than",
		"s = ('x'):rep(4e6) t, u = s .. 1, s .. 2": "keeps more than 8 MB",
		"\n-- caf\xe9":                             "p.lua:2: this is not UTF-8",
		"--" + strings.Repeat("x", MaxBundle-100):  "at most 64 KiB",

		"local t = {} for i = 1, 7 do t = { t, t, t, t, t, t, t, t, t, t } end ct.vars { t = t }": "too large to share",
	} {
		_, err := Pack("p.lua", declarations+source, modules, nil)
		wantError(t, source[:min(len(source), 100)], err, want)
	}
}

func TestParams(t *testing.T) {
	const source = `ct.vars { all = { ct.param("limit", 60, "seconds"), ct.param("strict", false), ct.param("topic", "none") } }`
	bundle, err := Pack("p.lua", source, nil, map[string]string{"limit": " 90 ", "strict": "Yes"})
	must(t, err)
	p, err := Load(bundle, alice)
	must(t, err)
	if got := p.Vars()["all"].String(); got != `[90,true,"none"]` || p.Params()[0].Help != "seconds" {
		t.Errorf("got %s and %v", got, p.Params())
	}
	for setting, want := range map[[2]string]string{
		{"limit", "90s"}:    `limit must be a number, not "90s"`,
		{"strict", "maybe"}: "strict must be true or false",
		{"limt", "1"}:       `no parameter "limt"; did you mean "limit"?`,
	} {
		_, err := Pack("p.lua", source, nil, map[string]string{setting[0]: setting[1]})
		wantError(t, setting[0], err, want)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add([]byte(`{"ct-policy":1,"main":"a","files":{"a":"ct.vars{n=1} ct.poll{label='X',rule={ct.creator},args={{name='a'}},set={n=2}}"}}`))
	f.Fuzz(func(t *testing.T, bundle []byte) {
		if _, err := Load(bundle, alice); err != nil && strings.Contains(err.Error(), "runtime error") {
			t.Error(err)
		}
	})
}
