package confbus

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

const (
	tclSpace   = " \t\n\v\f\r"
	tclSpecial = ` "#$;[\]{}`
)

// writeWord quotes a word as an element of a Tcl list.
func writeWord(list *strings.Builder, word string) {
	if word != "" && !strings.ContainsFunc(word, needsCare) {
		list.WriteString(word)
		return
	}
	word = strings.ToValidUTF8(word, "\uFFFD")
	bracesFit := !strings.ContainsAny(word, `\{}`) && !strings.ContainsFunc(word, unicode.IsControl)
	if bracesFit && (word == "" || strings.ContainsAny(word, tclSpecial)) {
		list.WriteString("{" + word + "}")
		return
	}
	for _, r := range word {
		switch {
		case unicode.IsControl(r):
			fmt.Fprintf(list, `\%03o`, r)
		case strings.ContainsRune(tclSpecial, r):
			list.WriteString(`\` + string(r))
		default:
			list.WriteRune(r)
		}
	}
}

// needsCare is false for the characters of names, numbers and addresses.
func needsCare(r rune) bool {
	return r < ' ' || r > '~' || strings.IndexByte(tclSpecial, byte(r)) >= 0
}

// splitList returns the elements of a Tcl list, and whether it is well formed.
func splitList(list string) (words []string, ok bool) {
	for {
		if list = strings.TrimLeft(list, tclSpace); list == "" {
			return words, true
		}
		var word string
		switch list[0] {
		case '{':
			word, list, ok = cutBraced(list)
		case '"':
			word, list = cutEscaped(list[1:], `"`)
			list, ok = strings.CutPrefix(list, `"`)
		default:
			word, list = cutEscaped(list, tclSpace)
			ok = true
		}
		if !ok || list != "" && strings.IndexByte(tclSpace, list[0]) < 0 {
			return nil, false
		}
		words = append(words, word)
	}
}

// cutBraced takes the text between the opening brace of s and its partner.
func cutBraced(s string) (word, rest string, ok bool) {
	depth := 0
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '{':
			depth++
		case '}':
			if depth--; depth == 0 {
				return s[1:i], s[i+1:], true
			}
		}
	}
	return "", "", false
}

// cutEscaped takes the text before the first unescaped byte that is in ends.
func cutEscaped(s, ends string) (word, rest string) {
	var text strings.Builder
	for s != "" && strings.IndexByte(ends, s[0]) < 0 {
		next := s[:1]
		if s = s[1:]; next == `\` && s != "" {
			next, s = unescape(s)
		}
		text.WriteString(next)
	}
	return text.String(), s
}

// unescape reads the sequence that follows a backslash.
func unescape(s string) (text, rest string) {
	if i := strings.IndexByte("abfnrtv", s[0]); i >= 0 {
		return "\a\b\f\n\r\t\v"[i : i+1], s[1:]
	}
	switch s[0] {
	case '\n':
		return " ", strings.TrimLeft(s[1:], " \t")
	case 'x':
		return cutCode(s, 1, 16, 2, 0xff)
	case 'u':
		return cutCode(s, 1, 16, 4, 0xffff)
	case 'U':
		return cutCode(s, 1, 16, 8, unicode.MaxRune)
	}
	return cutCode(s, 0, 8, 3, 0xff)
}

// cutCode reads the longest character code at s[start:] that has at most the
// given digits and value. Without one, the first byte stands for itself.
func cutCode(s string, start, base, digits int, limit uint64) (text, rest string) {
	for end := min(start+digits, len(s)); end > start; end-- {
		if code, err := strconv.ParseUint(s[start:end], base, 32); err == nil && code <= limit {
			return string(rune(code)), s[end:]
		}
	}
	return s[:1], s[1:]
}
