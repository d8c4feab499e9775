package confbus

import (
	"encoding/hex"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// inTcl runs script on each input, which it finds in $s, and returns the words
// that it passes to show, or "error".
func inTcl(t *testing.T, script string, inputs []string) []string {
	t.Helper()
	program := `
		proc show args { puts [join [lmap w $args { string cat x [binary encode hex [encoding convertto utf-8 $w]] }]] }
		proc try_on hex {
			set s [encoding convertfrom utf-8 [binary decode hex $hex]]
			if {[catch {` + script + `}]} { puts error }
		}
	`
	for _, input := range inputs {
		program += "try_on {" + hex.EncodeToString([]byte(input)) + "}\n"
	}
	cmd := exec.Command(testenv.Program(t, "tclsh"))
	cmd.Stdin = strings.NewReader(program)
	out, err := cmd.CombinedOutput()
	lines := strings.Split(strings.TrimSuffix(strings.ReplaceAll(string(out), "\r", ""), "\n"), "\n")
	if err != nil || len(lines) != len(inputs) {
		t.Fatalf("tclsh: %v\n%s", err, out)
	}
	return lines
}

// shown is what show prints for words.
func shown(words []string) string {
	var fields []string
	for _, word := range words {
		fields = append(fields, "x"+hex.EncodeToString([]byte(word)))
	}
	return strings.Join(fields, " ")
}

func randomText(random *rand.Rand, alphabet string, length int) string {
	letters, text := []rune(alphabet), make([]rune, random.IntN(length))
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return string(text)
}

func TestTclEvaluatesOurWordsAsText(t *testing.T) {
	const alphabet = "a7 \t\n\r\x00\x1b\u0085{}[]$\"\\;#*é会"
	random := rand.New(rand.NewPCG(1, 1))
	cases := [][]string{{"[exit]", "$env(HOME)", "; exit", "{*}x", ""}}
	for range 2000 {
		cases = append(cases, []string{randomText(random, alphabet, 6), randomText(random, alphabet, 6)})
	}
	var lists []string
	for _, args := range cases {
		lists = append(lists, Message{"show", args}.String())
	}
	for i, got := range inTcl(t, "eval $s", lists) {
		if want := shown(cases[i]); got != want {
			t.Errorf("%q sent as %s: Tcl got %s, want %s", cases[i], lists[i], got, want)
		}
	}
}

func TestWeSplitListsAsTclDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	lists := []string{`\u00e9\x414\U000000e9\400\8`}
	for range 5000 {
		lists = append(lists, randomText(random, "  \t\n{{}}\"\\\\\\anxu047é", 10))
	}
	for i, want := range inTcl(t, "show {*}$s", lists) {
		got := "error"
		if words, ok := splitList(lists[i]); ok {
			got = shown(words)
		}
		if got != want {
			t.Errorf("splitList(%q) = %s, Tcl has %s", lists[i], got, want)
		}
	}
}
