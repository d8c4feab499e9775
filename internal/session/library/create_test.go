package library

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ctconf/ct/policy"
)

func TestCreateOverwritesNothing(t *testing.T) {
	folder := write(t, map[string]string{"taken.scenario": "mine", annotations: "mine"})
	for name, want := range map[string]string{"taken": "exists already", "floor.lua": "such as my-floor", "token": "such as my-token", "": "needs a name"} {
		if written, err := Create(folder+string(filepath.Separator)+name, ""); len(written) > 0 || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %q, %v", name, written, err)
		}
	}
	written, err := Create(filepath.Join(folder, "new.lua"), "ring")
	if kept, _ := os.ReadFile(filepath.Join(folder, annotations)); err != nil || len(written) != 2 || string(kept) != "mine" {
		t.Fatalf("got %q, %v", written, err)
	}
	if _, _, err := Pack(written[0], nil); err != nil {
		t.Error(err)
	}
}

func TestAnnotationsAndReferenceCoverTheAPI(t *testing.T) {
	bundle, err := policy.Pack("p.lua", `local names = {} for name in pairs(ct) do names[#names + 1] = name end ct.vars { names = names }`, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := policy.Load(bundle, "")
	if err != nil {
		t.Fatal(err)
	}
	for file, pattern := range map[string]string{"template/" + annotations: `function ct\.NAME\(|@field NAME `, "../../../docs/reference/lua.md": "`ct\\.NAME\\b"} {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range p.Vars()["names"].List() {
			if !regexp.MustCompile(strings.ReplaceAll(pattern, "NAME", name.Text())).Match(text) {
				t.Errorf("%s does not have ct.%s", file, name.Text())
			}
		}
	}
}
