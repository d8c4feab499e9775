package ui

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"
)

// The styles keep the terminal's own background and use its basic palette, so
// they suit light and dark themes. Colour only ever repeats what the words and
// attributes say; under NO_COLOR tcell drops it and nothing is lost.
var (
	plain    = tcell.StyleDefault
	faint    = plain.Dim(true)
	strong   = plain.Bold(true)
	selected = plain.Reverse(true)
	accent   = strong.Foreground(tcell.ColorTeal)
	good     = strong.Foreground(tcell.ColorGreen)
	caution  = strong.Foreground(tcell.ColorOlive)
	alarm    = strong.Foreground(tcell.ColorMaroon)
	live     = alarm.Reverse(true)
)

// pointerCells is the margin in which the pointer stands.
const pointerCells = 2

// glyphs are the characters that are drawn rather than read.
type glyphs struct {
	across, down           string
	corners                [4]string // top left, top right, bottom left, bottom right
	dot, pointer, ellipsis string
	lit, unlit             string // the cells of a level meter
	arrows                 string // the name of the up and down keys
}

var (
	unicodeGlyphs = glyphs{"─", "│", [4]string{"╭", "╮", "╰", "╯"}, "·", "►", "…", "■", "·", "↑↓"}
	asciiGlyphs   = glyphs{"-", "|", [4]string{"+", "+", "+", "+"}, "-", ">", "~", "#", ".", "Up/Down"}
)

// series joins the parts that are not empty with dots.
func (g glyphs) series(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), " "+g.dot+" ")
}

// glyphsFor picks characters that are sure to be one cell wide. Terminals in
// Chinese, Japanese and Korean locales may draw lines and symbols two cells
// wide, and there is no asking them.
func glyphsFor(screen tcell.Screen) glyphs {
	locale := cmp.Or(os.Getenv("LC_ALL"), os.Getenv("LC_CTYPE"), os.Getenv("LANG"))
	language, _, _ := strings.Cut(locale, "_")
	eastAsian := language == "zh" || language == "ja" || language == "ko"
	if eastAsian || width(unicodeGlyphs.across) != 1 || !strings.HasPrefix(strings.ToUpper(screen.CharacterSet()), "UTF") {
		return asciiGlyphs
	}
	return unicodeGlyphs
}
