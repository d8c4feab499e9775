package sim

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// mutants break the engine on purpose. Each replaces some code, with BROKEN
// standing for whether it is the one switched on, and names the guarantee that
// the checker must then find broken.
var mutants = []struct{ name, file, code, broken, caught string }{
	{"signatures are not checked", "agreement/receive.go",
		"ok := e.config.Signer.Verify(", "ok := BROKEN || e.config.Signer.Verify(", "legal"},
	{"votes are not counted", "agreement/check.go",
		"e.borneOut(d, r) {", "(e.borneOut(d, r) || BROKEN) {", "legal"},
	{"a vote may be for another poll", "agreement/evidence.go",
		"response.Poll != p.ID", "response.Poll != p.ID && !BROKEN", "legal"},
	{"anyone may start any poll", "agreement/ruling.go",
		`case r.Refusal != "":`, `case r.Refusal != "" && !BROKEN:`, "legal"},
	{"a voter decides twice", "agreement/decide.go",
		"raw := e.sender.Wrap(m)", "if BROKEN { e.sender.Wrap(m) }; raw := e.sender.Wrap(m)", "one floor"},
	{"the old speaker is muted last", "internal/member/audience.go",
		"both := slices.Concat(last.except, next.except)",
		`both := slices.Concat(last.except, next.except); if BROKEN && len(next.except) > 0 && !next.all { m.bus("unmute", string(next.except[0])) }`, "one floor"},
	{"there is no census", "agreement/doubt.go",
		"e.weighDoubts(); e.censusAt != 0 {", "e.weighDoubts(); BROKEN { e.censusAt = 0 } else if e.censusAt != 0 {", "convergent"},
	{"the overruled are not told", "agreement/outcome.go",
		"if own && news {", "if own && news && !(BROKEN && o.told) {", "answered"},
	{"anyone takes part", "agreement/membership.go",
		"return !m.removed[id] &&", "return BROKEN || !m.removed[id] &&", "enforced"},
	{"hooks start polls in an outage", "internal/member/script.go",
		"h.m.contact.holdsBack() ||", "h.m.contact.holdsBack() && !BROKEN ||", "cut off"},
	{"a minority declares a result", "agreement/ballot.go",
		"return 2*reached > len(voters)", "return 2*reached > len(voters) || BROKEN", "counted"},
	{"a ballot dies with its mover", "agreement/ballot.go",
		"(p.asked || p.Initiator == e.me.ID)", "(p.asked && !BROKEN || p.Initiator == e.me.ID)", "counted"},
	{"results that were missed are not sought", "agreement/missed.go",
		"!had &&", "!had && !BROKEN &&", "counted"},
	{"every sitting starts as the first", "agreement/engine.go",
		"config.Charter != nil {", "config.Charter != nil && !BROKEN {", "standing"},
	{"numbers undo a removal", "agreement/fork.go",
		"	case !l.legal:", "	case !l.legal || BROKEN:", "standing"},
	{"any sitting will do", "agreement/sitting.go",
		"if e.door.Admits(v.Sitting()) {", "if e.door.Admits(v.Sitting()) || BROKEN {", "fresh"},
	{"a key that is behind is not told", "agreement/twin.go",
		"if p.Proof != nil &&", "if !BROKEN && p.Proof != nil &&", "convergent"},
	{"members announce too often", "agreement/internal/presence/announce.go",
		"func (r *Roster[ID]) Interval() time.Duration {", "func (r *Roster[ID]) Interval() time.Duration { if BROKEN { return minWatchedInterval }", "bounded"},
}

const mutantVariable = "CT_MUTANT"

func TestCheckerCatchesABrokenEngine(t *testing.T) {
	if os.Getenv(mutantVariable) != "" {
		huntMutant(t)
		return
	}
	binary := buildMutants(t)
	for i, m := range mutants {
		t.Run(m.name, func(t *testing.T) {
			cmd := exec.Command(binary, "-test.run", "^TestCheckerCatchesABrokenEngine$")
			cmd.Env = append(os.Environ(), mutantVariable+"="+strconv.Itoa(i))
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

// huntMutant runs in the broken build.
func huntMutant(t *testing.T) {
	i, _ := strconv.Atoi(os.Getenv(mutantVariable))
	c := Campaign{Policies: []string{"chaired", "token"}, Pack: pack, Cheaters: true, MockSignatures: true}
	for seed := range uint64(1500) {
		// Cheats first, as they are quick.
		if seed < uint64(len(cheats)) {
			seed *= siegeShare
		}
		if _, err := c.One(seed, nil); err != nil && strings.Contains(err.Error(), ": "+mutants[i].caught+": ") {
			return
		}
	}
	t.Errorf("no schedule broke the guarantee %q", mutants[i].caught)
}

// buildMutants builds this package's tests once, over sources that hold every
// mutant behind a switch. The files on disk are not touched.
func buildMutants(t *testing.T) (binary string) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	sources := map[string]string{}
	for i, m := range mutants {
		path := filepath.Join(root, m.file)
		if sources[path] == "" {
			source, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			sources[path] = string(source)
		}
		if strings.Count(sources[path], m.code) != 1 {
			t.Fatalf("%s must have %q once; update the mutant %q", m.file, m.code, m.name)
		}
		broken := strings.ReplaceAll(m.broken, "BROKEN", `(mutant == "`+strconv.Itoa(i)+`")`)
		sources[path] = strings.Replace(sources[path], m.code, broken, 1)
		dir := filepath.Dir(path)
		sources[filepath.Join(dir, "mutant.go")] = "package " + filepath.Base(dir) + `; import "os"; var mutant = os.Getenv("` + mutantVariable + `")`
	}
	dir := t.TempDir()
	write := func(name string, content []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for path, source := range sources {
		overlay.Replace[path] = write(strconv.Itoa(len(overlay.Replace))+".go", []byte(source))
	}
	plan, _ := json.Marshal(overlay)
	binary = filepath.Join(dir, "mutants.exe")
	build := exec.Command(testenv.Program(t, "go"), "test", "-c", "-vet=off", "-overlay", write("overlay.json", plan), "-o", binary, ".")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return binary
}
