package sdp

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/ctconf/ct/internal/host/textfile"
)

// charsetLine is as lenient as splitFields, which can only run after decoding.
var charsetLine = regexp.MustCompile(`(?im)^[ \t>]*a[ \t]*=[ \t]*charset[ \t]*:[ \t"]*([\w.:-]+)`)

// decode returns a description as UTF-8. It follows a=charset, and otherwise
// takes what is not UTF-8 for Windows-1252: a title that is read wrongly should
// not keep a stream from playing.
func (d *Description) decode(data []byte) (string, error) {
	text, err := textfile.Normalize(data)
	if err != nil {
		return "", err
	}
	var name string
	if match := charsetLine.FindStringSubmatch(text); match != nil && !textfile.Marked(data) {
		name = match[1]
	}
	declared := codePage(name)
	_, singleByte := declared.(*charmap.Charmap)
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		valid := utf8.ValidString(line)
		switch {
		case valid && declared == nil:
		case valid && singleByte: // such text is next to never valid UTF-8 by chance
			if !isASCII(line) {
				d.note(i+1, "this is UTF-8, and was read so although a=charset says %s", name)
			}
		case declared != nil:
			lines[i], _ = declared.NewDecoder().String(line) // it replaces what it cannot read
			if strings.ContainsRune(lines[i], utf8.RuneError) {
				d.note(i+1, "%.60q has bytes that are not %s, which a=charset names", lines[i], name)
			}
		case cutShort(line):
			lines[i] = strings.ToValidUTF8(line, "")
			d.note(i+1, "%.60q ends in half a character, which was dropped", lines[i])
		default:
			lines[i], _ = charmap.Windows1252.NewDecoder().String(line)
			why, remedy := "this is not UTF-8", "use UTF-8 or name the code page, as in a=charset:windows-1251"
			if name != "" {
				why, remedy = "this is not UTF-8 and a=charset:"+name[:min(len(name), 40)]+" names no code page that ct knows", "use UTF-8"
			}
			d.note(i+1, "%s, so it was read as Windows-1252: %.60q; if that is wrong, %s", why, lines[i], remedy)
		}
	}
	return strings.Join(lines, "\n"), nil
}

// codePage returns nil for Unicode, and for a name that it does not know.
func codePage(name string) encoding.Encoding {
	page, err := htmlindex.Get(name)
	if err != nil || page == encoding.Replacement {
		return nil
	}
	if canonical, _ := htmlindex.Name(page); strings.HasPrefix(canonical, "utf-") {
		return nil
	}
	return page
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

// cutShort reports whether line is UTF-8 that ends within a character, as when a
// device limits a name by bytes.
func cutShort(line string) bool {
	whole := strings.ToValidUTF8(line, "")
	rest, atEnd := strings.CutPrefix(line, whole)
	return atEnd && !isASCII(whole) && !utf8.FullRuneInString(rest)
}
