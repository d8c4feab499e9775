package library

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ctconf/ct/policy"
)

func TestShippedPoliciesLoadAndShareTheirBusiness(t *testing.T) {
	for _, entry := range Shipped() {
		_, bundle, err := Pack(entry.Name, nil)
		if err != nil {
			t.Fatal(err)
		}
		p, err := policy.Load(bundle, "aaaaaaaaaaaaaaaaaaaaaaaa")
		if err != nil {
			t.Fatal(err)
		}
		for _, label := range []string{"Change Audio to Low", "Ask to Join", "Admit Member", "Remove Member", "Change Policy", "End Conference"} {
			if _, ok := p.Item(label); !ok {
				t.Errorf("%s has no %q", entry.Name, label)
			}
		}
	}
}

func write(t *testing.T, files map[string]string) (folder string) {
	folder = t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestOwnModulesTravelInTheBundle(t *testing.T) {
	folder := write(t, map[string]string{
		"mine.lua":   "require 'floor' ct.vars { n = require 'helper' }",
		"helper.lua": "\xff\xfer\x00e\x00t\x00u\x00r\x00n\x00 \x007\x00", // UTF-16
	})
	name, bundle, err := Pack(filepath.Join(folder, "mine"), nil)
	if err != nil || name != "mine" {
		t.Fatal(name, err)
	}
	os.RemoveAll(folder)
	p, err := policy.Load(bundle, "aaaaaaaaaaaaaaaaaaaaaaaa")
	if err != nil || p.Vars()["n"].Number() != 7 {
		t.Fatal(p, err)
	}
}

func TestErrors(t *testing.T) {
	folder := write(t, map[string]string{
		"a.lua": "\nrequire 'b'", "b.lua": "\n\nx = = 1", "c.lua": "require 'nothing'",
		"d.lua": "local chair = require 'chair'\nct.poll { label = 'X', rule = chair.holdr }",
		"e.lua": "local floor = require 'floor'\nct.poll { label = 'X', initiator = floor.holdr }",
	})
	for path, want := range map[string]string{
		"chared":                       "one of ",
		"floor":                        `there is no policy "floor"`,
		"a.scenario":                   "give the .lua file",
		"missing.lua":                  "missing.lua: ",
		filepath.Join(folder, "a.lua"): filepath.Join(folder, "b.lua") + ":3: syntax error",
		filepath.Join(folder, "c.lua"): `c.lua:1: there is no module "nothing"`,
		filepath.Join(folder, "d.lua"): "d.lua:2: there is no chair.holdr",
		filepath.Join(folder, "e.lua"): "e.lua:2: there is no floor.holdr",
	} {
		if _, _, err := Pack(path, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}
