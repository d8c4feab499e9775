// Package textfile reads text files as editors and shells really save them,
// and makes other people's text safe to print.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// An Error is a fault on one line of a text.
type Error struct {
	Path  string // empty if the text is not from a file
	Line  int    // from 1
	Cause string
}

func (e *Error) Error() string {
	if e.Path == "" {
		return fmt.Sprintf("line %d: %s", e.Line, e.Cause)
	}
	return fmt.Sprintf("%s:%d: %s", e.Path, e.Line, e.Cause)
}

// InFile adds a file's path to an error about its text.
func InFile(path string, err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		return &Error{path, e.Line, e.Cause}
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Read returns the decoded text of a file of at most limit bytes.
func Read(path string, limit int) (string, error) {
	data, err := ReadBytes(path, limit)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", InFile(path, err)
	}
	return text, nil
}

// ReadBytes is [Read] without the decoding.
func ReadBytes(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, InFile(path, err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return nil, InFile(path, err)
	}
	if len(data) > limit {
		return nil, fmt.Errorf("%s: larger than the limit of %d KiB; is it the right file?", path, limit>>10)
	}
	return data, nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode turns UTF-8, UTF-16 or UTF-32 into UTF-8 with no byte-order mark and
// with LF line ends. It does not guess at code pages: they give an [*Error].
func Decode(data []byte) (string, error) {
	text, err := Normalize(data)
	if err != nil {
		return "", err
	}
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", &Error{Line: i + 1, Cause: fmt.Sprintf("%.40q is not UTF-8; save the file as UTF-8", nearFault(line))}
		}
	}
	return text, nil
}

// Normalize is [Decode] for a format that can name its own code page. It leaves
// bytes that are not UTF-8 as they are.
func Normalize(data []byte) (string, error) {
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", err
		}
	}
	// Ctrl-Z ends a file that DOS tools have copied; NULs pad C strings.
	text := lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(data), "\uFEFF"), "\x1a\x00"))
	if before, _, binary := strings.Cut(text, "\x00"); binary {
		return "", &Error{Line: 1 + strings.Count(before, "\n"), Cause: "this is binary data, not text; is it the right file?"}
	}
	return text, nil
}

// Marked reports whether data shows by its first bytes that it is Unicode.
func Marked(data []byte) bool {
	return wideEncoding(data) != nil || bytes.HasPrefix(data, []byte("\uFEFF"))
}

// CheckTyped refuses text from a command line or the environment that is not
// UTF-8. what names it for the user, as in "the title".
func CheckTyped(what, text string) error {
	if utf8.ValidString(text) {
		return nil
	}
	return fmt.Errorf("%s %.40q is not UTF-8: set the terminal, or save the script, to UTF-8", what, nearFault(text))
}

// nearFault returns a line from a little before its first bad byte.
func nearFault(line string) string {
	const lead = 20 // characters
	before := []rune(line[:strings.IndexRune(line, utf8.RuneError)])
	skipped := string(before[:max(0, len(before)-lead)])
	return strings.TrimSpace(line[len(skipped):])
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and UTF-16 also by
// the zero half of two ASCII characters at the start.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	halves := func(zero, ascii int) bool {
		return len(data) >= 4 && data[zero] == 0 && data[zero+2] == 0 && data[ascii] != 0 && data[ascii+2] != 0
	}
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), halves(1, 0):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xfe\xff"), halves(0, 1):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// IsBlank reports whether r is a space, or one of the invisible characters that
// come along with a paste.
func IsBlank(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\uFEFF' }

// Printable returns s as one line that cannot steer a terminal. Tabs and line
// breaks become spaces; other control characters, and those that reverse the
// direction of text, are dropped.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t' || r == '\n' || r == '\r' || r == '\u2028' || r == '\u2029':
			return ' '
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r):
			return -1
		}
		return r
	}, s)
}
