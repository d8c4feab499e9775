package textfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for name, data := range map[string]string{
		"clean":              "s=é\n",
		"UTF-8 mark":         "\xef\xbb\xbfs=é\r\n",
		"old Mac":            "s=é\r",
		"converted twice":    "s=é\r\r\n",
		"DOS end of file":    "s=é\r\n\x1a",
		"UTF-16LE":           "\xff\xfes\x00=\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":           "\xfe\xff\x00s\x00=\x00\xe9\x00\n",
		"UTF-16LE, unmarked": "s\x00=\x00\xe9\x00\n\x00",
		"UTF-16BE, unmarked": "\x00s\x00=\x00\xe9\x00\n",
		"UTF-32LE":           "\xff\xfe\x00\x00s\x00\x00\x00=\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
		"UTF-32BE":           "\x00\x00\xfe\xff\x00\x00\x00s\x00\x00\x00=\x00\x00\x00\xe9\x00\x00\x00\n",
	} {
		if got, err := Decode([]byte(data)); got != "s=é\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestReadNamesTheFault(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := Read(path, 1024); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	for data, want := range map[string]string{
		"a=" + strings.Repeat("é", 60) + "\xe9": `:1: "` + strings.Repeat("é", 20) + `\xe9" is not UTF-8`,
		"v=0\r\ns=caf\xe9\r\n":                  `:2: "s=caf\xe9" is not UTF-8`,
		"RIFF\x00\x01\x02\x03":                  ":1: this is binary data",
		strings.Repeat("x", 1025):               ": larger than the limit of 1 KiB",
	} {
		os.WriteFile(path, []byte(data), 0o600)
		if _, err := Read(path, 1024); err == nil || !strings.HasPrefix(err.Error(), path+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestPrintable(t *testing.T) {
	if got := Printable("a\x1b[2J\r\nb\u009b\u202ec\xff 会"); got != "a[2J  bc\uFFFD 会" {
		t.Errorf("got %q", got)
	}
}
