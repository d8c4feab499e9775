package sdp

import (
	"strings"
	"testing"
)

func TestCodePages(t *testing.T) {
	for _, c := range []struct{ mark, title, charset, want, note string }{
		{"", "Caf\xe9 \x96 \x80", "", "Café – €", `line 3: this is not UTF-8, so it was read as Windows-1252: "s=Café – €"`},
		{"", "Caf\xe9", "ISO-8859-1", "Café", ""},
		{"", "\xc7\xe0\xeb", "Windows-1251", "Зал", ""},
		{"", "\x89\xef\x8bc", "Shift_JIS", "会議", ""},
		{"", "\x1b$B2q5D\x1b(B", "ISO-2022-JP", "会議", ""},
		{"", "\xd2\xbb", "GB2312", "一", ""}, // also valid as UTF-8
		{"", "Café", "UTF-8", "Café", ""},
		{"", "Café", "UTF-16", "Café", ""},
		{"", "Café", "ISO-8859-1", "Café", "line 3: this is UTF-8"},
		{"\uFEFF", "会議", "Shift_JIS", "会議", ""},
		{"", "Caf\xe9", "klingon", "Café", "a=charset:klingon names no code page"},
		{"", "\x89\xef\x8b", "Shift_JIS", "会\uFFFD", "has bytes that are not Shift_JIS"},
		{"", "会\xe8\xad", "", "会", "half a character"},
	} {
		lines := c.title
		if c.charset != "" {
			lines += "\na=charset:" + c.charset
		}
		d, err := Parse([]byte(c.mark + edit("Studio B", lines)))
		if err != nil {
			t.Fatal(err)
		}
		notes := strings.Join(d.Notes, "\n")
		if d.Title != c.want || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%q in %q: got %q, and the notes %q", c.title, c.charset, d.Title, notes)
		}
		if back, err := Parse(d.Marshal()); err != nil || back.Title != c.want || back.Notes != nil {
			t.Errorf("%q was written back as %+v, %v", c.want, back, err)
		}
	}
}
