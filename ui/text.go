package ui

import (
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/rivo/tview"
)

// clean makes anyone's text safe to draw on one line. Line breaks and tabs
// become spaces. Control characters, bytes that are not UTF-8, and the marks
// that would reverse the rest of the line become U+FFFD, so that two names
// that differ do not look the same.
func clean(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t', r == '\n', r == '\r', r == '\u2028', r == '\u2029':
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Noncharacter_Code_Point):
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// Text that tview measures or wraps goes in disguise. It reads "[" as the start
// of a style tag, some of which tview.Escape misses, and would break a line
// inside "--iface". The stand-ins are Unicode noncharacters, one cell wide,
// which clean never lets through.
var (
	disguise = strings.NewReplacer("[", "\ufdd0", "-", "\ufdd1").Replace
	reveal   = strings.NewReplacer("\ufdd0", "[", "\ufdd1", "-").Replace
)

// width returns the number of cells that s takes on the screen.
func width(s string) int {
	if !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII }) {
		return len(s) // most text, and far cheaper than finding its graphemes
	}
	return tview.TaggedStringWidth(disguise(clean(s)))
}

// wrap breaks s into clean lines of at most the given number of cells. It
// keeps the line breaks and the indentation that s has.
func wrap(s string, cells int) []string {
	var lines []string
	for paragraph := range strings.SplitSeq(s, "\n") {
		paragraph = strings.ReplaceAll(strings.TrimSuffix(paragraph, "\r"), "\t", "  ")
		// Two cells hold the widest character, so every line makes progress.
		for _, line := range tview.WordWrap(disguise(clean(paragraph)), max(cells, 2)) {
			lines = append(lines, strings.TrimRight(reveal(line), " "))
		}
	}
	return lines
}

// matches reports whether a search finds text, whatever the case.
func matches(text, search string) bool {
	return strings.Contains(strings.ToLower(text), strings.ToLower(strings.TrimSpace(search)))
}

// stopwatch writes d as m:ss, or as h:mm:ss from one hour up.
func stopwatch(d time.Duration) string {
	s := int(max(d, 0) / time.Second)
	if s >= 3600 {
		return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
	}
	return fmt.Sprintf("%d:%02d", s/60, s%60)
}

// count writes "1 member" or "2 members".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// ordinal writes 1st, 2nd, 11th and so on.
func ordinal(n int) string {
	suffix := "th"
	if last := n % 10; last >= 1 && last <= 3 && n%100/10 != 1 {
		suffix = [...]string{"st", "nd", "rd"}[last-1]
	}
	return fmt.Sprint(n, suffix)
}
