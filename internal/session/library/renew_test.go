package library

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"path"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/policy"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestEveryReleasedFileIsListed(t *testing.T) {
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		folder := must(fs.Sub(release.Files, "policies"))
		files := append(must(fs.Glob(folder, "*.lua")), must(fs.Glob(folder, "modules/*.lua"))...)
		if len(files) == 0 {
			t.Fatal("the release has no policies")
		}
		for _, file := range files {
			if !wasReleased(file, string(must(fs.ReadFile(folder, file)))) {
				t.Errorf("released.txt lacks %s: add what sha256sum prints for it in the release's policies folder", file)
			}
		}
	})
}

func TestRenewWhatAReleasePacked(t *testing.T) {
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		old := must(fs.Sub(release.Files, "policies/modules"))
		for _, file := range must(fs.Glob(release.Files, "policies/*.lua")) {
			source, params := string(must(fs.ReadFile(release.Files, file))), map[string]string{}
			if stem(file) == "round-table" {
				params["limit"] = "77"
			}
			_, want, _ := Pack(stem(file), params)
			if got, note, err := Renew(must(policy.Pack(path.Base(file), source, old, params)), nil); !bytes.Equal(got, want) {
				t.Errorf("%s is not as shipped now: %s, %v", file, note, err)
			}
		}

		const mine = "require 'floor' ct.vars { n = require 'helper' }"
		own := fstest.MapFS{"helper.lua": {Data: []byte("return 7")}}
		for _, file := range must(fs.Glob(old, "*.lua")) {
			own[file] = &fstest.MapFile{Data: must(fs.ReadFile(old, file))}
		}
		got, note, err := Renew(must(policy.Pack("chaired.lua", mine, own, nil)), nil)
		var b bundled
		json.Unmarshal(got, &b)
		if b.Files["chaired.lua"] != mine || b.Files["helper.lua"] != "return 7" || b.Files["floor.lua"] != must(Source("floor")) {
			t.Errorf("a user's own policy became %s: %s, %v", got, note, err)
		}
	})
}

func TestRenewLeavesWhatWouldNotLoad(t *testing.T) {
	const source, sum = "return { gone = 1 }", "7fd85dd7c589dab8b2c1b63a68099f28a433b462fc7573ad97244e4fd8c4f7b9"
	defer func(was string) { released = was }(released)
	released = sum + "  modules/list.lua\n"
	old := fstest.MapFS{"list.lua": {Data: []byte(source)}}
	for main, want := range map[string]string{
		"ct.vars { n = require('list').gone + 1 }": "does not load",
		"require 'list'": "with the modules list as ct ships them now",
	} {
		bundle := must(policy.Pack("mine.lua", main, old, nil))
		if got, note, err := Renew(bundle, nil); !strings.Contains(note, want) || bytes.Equal(got, bundle) != (want == "does not load") {
			t.Errorf("%s: got %s: %s, %v", main, got, note, err)
		}
	}
}
