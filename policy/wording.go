package policy

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/policy/internal/sandbox"
)

// describe names a value in an error.
func describe(v lua.LValue) string {
	const maxShown = 40
	switch v := v.(type) {
	case lua.LString:
		return fmt.Sprintf("%.*q", maxShown, string(v))
	case lua.LNumber:
		return sandbox.FormatNumber(float64(v))
	case lua.LBool, *lua.LNilType:
		return v.String()
	}
	return "a " + v.Type().String()
}

// oneOf joins words as "a, b or c".
func oneOf[Word ~string](words []Word) string {
	var out strings.Builder
	for i, word := range words {
		if i > 0 && i == len(words)-1 {
			out.WriteString(" or ")
		} else if i > 0 {
			out.WriteString(", ")
		}
		out.WriteString(string(word))
	}
	return out.String()
}

// suggest ends an error about a word that is not among known.
func suggest[Word ~string](word Word, known []Word) string {
	const maxListed = 16
	if meant, ok := closest(word, known); ok {
		return fmt.Sprintf("; did you mean %q?", meant)
	}
	if len(known) == 0 || len(known) > maxListed {
		return ""
	}
	return "; use " + oneOf(known)
}

// closest returns the known word of which word is most likely a misspelling.
func closest[Word ~string](word Word, known []Word) (meant Word, ok bool) {
	if len(word) > maxLabel {
		return "", false
	}
	limit := min(1+len(word)/4, 3)
	for _, candidate := range known {
		if d := edits(strings.ToLower(string(word)), strings.ToLower(string(candidate))); d <= limit && candidate != word {
			meant, ok, limit = candidate, true, d-1
		}
	}
	return meant, ok
}

// edits returns the Levenshtein distance.
func edits(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
