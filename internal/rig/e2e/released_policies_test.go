package e2e

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// The first release has fourteen policies, the template and two examples.
const fewestPolicies = 14 + 1 + 2

var (
	scenarioTitle  = regexp.MustCompile(`(?m)^scenario `)
	scenarioPassed = regexp.MustCompile(`(?m)^ok `)
)

// An old session file carries the modules that its policy was packed with. A
// user's own copy of a policy gets those that ct ships now.
func TestPoliciesOfARelease(t *testing.T) {
	t.Parallel()
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		policies := glob(t, release.Files, "policies/*.lua", "examples/*/*.lua",
			"internal/library/template/policy.lua", "internal/session/library/template/policy.lua")
		modules := glob(t, release.Files, "policies/modules/*.lua")
		if len(policies) < fewestPolicies || len(modules) == 0 {
			t.Fatalf("found only the policies %q and the modules %q", policies, modules)
		}
		for name, beside := range map[string][]string{"released modules": modules, "current modules": nil} {
			for _, policy := range policies {
				t.Run(name+"/"+path.Base(policy), func(t *testing.T) { testPolicy(t, release.Files, policy, beside) })
			}
		}
	})
}

// testPolicy has the current ct run a policy's scenarios, or check it if it has none.
func testPolicy(t *testing.T, files fs.FS, policy string, modules []string) {
	r := &room{t: t, dir: t.TempDir()}
	copyOut := func(name string) []byte {
		text, err := fs.ReadFile(files, name)
		check(t, err)
		check(t, os.WriteFile(r.path(path.Base(name)), text, 0o600))
		return text
	}
	copyOut(policy)
	for _, module := range modules {
		copyOut(module)
	}
	own := r.path(path.Base(policy))
	scenarios := glob(t, files, strings.TrimSuffix(policy, ".lua")+".scenario")
	if len(scenarios) == 0 {
		r.run("alice", "policy", "check", own)
		return
	}
	want := len(scenarioTitle.FindAll(copyOut(scenarios[0]), -1))
	out := r.run("alice", "policy", "test", own)
	if got := len(scenarioPassed.FindAllString(out, -1)); got != want {
		t.Errorf("%d of %d scenarios passed:\n%s", got, want, out)
	}
}

func glob(t *testing.T, files fs.FS, patterns ...string) (names []string) {
	t.Helper()
	for _, pattern := range patterns {
		matches, err := fs.Glob(files, pattern)
		check(t, err)
		names = append(names, matches...)
	}
	return names
}
