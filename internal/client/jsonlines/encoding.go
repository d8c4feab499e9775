package jsonlines

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// escapes matches each of JSON's escapes. Its group is half a surrogate pair, as
// Python writes for a byte that it could not decode.
var escapes = regexp.MustCompile(`(?i)\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f]..)|.)`)

// checkUTF8 refuses text in another encoding. Package json would turn its letters
// into U+FFFD without a word, and a guess at the code page could send wrong ones.
func checkUTF8(text string) error {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], string(r)) {
			before := []rune(text[:i])
			return fmt.Errorf("the byte 0x%02X after %q is not UTF-8: it may be in a code page such as Windows-1252, so convert it to UTF-8",
				text[i], string(before[max(len(before)-20, 0):]))
		}
	}
	return nil
}

// checkLine refuses a line that would not arrive as it was meant.
func checkLine(line string) error {
	if strings.Contains(line, "\x00") {
		return errors.New("the line has NUL bytes, as UTF-16 without a byte-order mark has: write UTF-8")
	}
	for _, escape := range escapes.FindAllStringSubmatch(line, -1) {
		if escape[1] != "" {
			return fmt.Errorf("%s is half of a surrogate pair, and no character: the text may have been read in the wrong encoding", escape[0])
		}
	}
	return checkUTF8(line)
}
