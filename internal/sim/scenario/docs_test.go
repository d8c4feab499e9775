package scenario

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/session/library"
	"github.com/ctconf/ct/internal/sim/policycheck"
)

// blocks returns the fenced examples in one language on a page of the manual.
func blocks(t *testing.T, page, language string) (texts []string) {
	text, err := os.ReadFile("../../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		texts = append(texts, match[1])
	}
	if len(texts) == 0 {
		t.Fatalf("%s has no %s", page, language)
	}
	return texts
}

// check does what ct policy check does, and returns its warning.
func check(t *testing.T, source string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "example.lua")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	_, bundle, err := library.Pack(path, nil)
	if err == nil {
		err = policycheck.Try(bundle)
	}
	if err != nil {
		t.Fatalf("%v in\n%s", err, source)
	}
	warning, err := policycheck.Explore(t.Context(), bundle, 0)
	if err != nil {
		t.Fatalf("%v in\n%s", err, source)
	}
	return warning
}

func TestReferenceExamples(t *testing.T) {
	for _, source := range blocks(t, "reference/lua.md", "lua") {
		if warning := check(t, source); warning != "" {
			t.Errorf("%s in\n%s", warning, source)
		}
	}
	if err := play(t, blocks(t, "reference/scenarios.md", "scenario")[0], ""); err != nil {
		t.Error(err)
	}
}

func TestTutorial(t *testing.T) {
	steps, scenarios := blocks(t, "guides/policy.md", "lua"), blocks(t, "guides/policy.md", "scenario")
	whole := strings.Join(steps, "")
	for i, scenario := range scenarios {
		for _, source := range []string{strings.Join(steps[:i+1], ""), whole} {
			if err := play(t, scenario, source); err != nil {
				t.Errorf("step %d: %v", i+1, err)
			}
		}
	}
	if warning := check(t, strings.TrimSuffix(whole, steps[len(steps)-1])); !strings.Contains(warning, "once the creator has gone") {
		t.Errorf("before the last step, check warns %q", warning)
	}
	if warning := check(t, whole); warning != "" {
		t.Errorf("at the end, check warns %q", warning)
	}
}

func TestANewPolicyPassesItsScenarios(t *testing.T) {
	written, err := library.Create(filepath.Join(t.TempDir(), "new"), "")
	if err != nil {
		t.Fatal(err)
	}
	playAll(t, written[0])
}
