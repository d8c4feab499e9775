package main

import (
	"os"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/session"
)

func TestLegacyBytesAreReadOrRefused(t *testing.T) {
	inScratch(t)
	os.WriteFile("radio.sdp", []byte("v=0\ns=Caf\xe9\nc=IN IP4 239.1.1.1\nm=audio 5004 RTP/AVP 0\n"), 0o600)
	os.WriteFile("p.lua", []byte("\n-- caf\xe9\n"), 0o600)
	os.WriteFile("p.scenario", []byte("\n# caf\xe9\n"), 0o600)
	for _, c := range []struct {
		line string
		code int
		says string
	}{
		{"inspect radio.sdp", 0, "title   Café"},
		{"inspect radio.sdp --json", 0, `"notes":["line 2: this is not UTF-8, so it was read as Windows-1252`},
		{"new s.sdp --from radio.sdp", 1, "radio.sdp, line 2: this is not UTF-8, so it was read as Windows-1252"},
		{"new s.sdp --title caf\xe9", 2, `the title "caf\xe9" is not UTF-8`},
		{"new s.sdp --set topic=caf\xe9", 2, `--set "topic=caf\xe9" is not UTF-8`},
		{"new s.sdp --policy p.lua", 1, `p.lua:2: "-- caf\xe9" is not UTF-8`},
		{"new s.sdp --policy caf\xe9.lua", 1, "is not UTF-8"},
		{"new caf\xe9.sdp", 2, "give --title"},
		{"policy test p.scenario", 1, `p.scenario:2: "# caf\xe9" is not UTF-8`},
		{"join caf\xe9 --local", 2, `the title "caf\xe9" is not UTF-8`},
		{"identity --name Ren\xe9", 2, `the name "Ren\xe9" is not UTF-8`},
		{"ctl say caf\xe9", 2, `the argument "caf\xe9" is not UTF-8`},
		{"bus send --bus 7 notice caf\xe9", 2, `the argument "caf\xe9" is not UTF-8`},
	} {
		if code, out := runLine(t, strings.Fields(c.line)...); code != c.code || !strings.Contains(out, c.says) {
			t.Errorf("ct %q: exit %d, want %d and %q in\n%s", c.line, code, c.code, c.says, out)
		}
	}
}

func TestPassphraseInALegacyCodePage(t *testing.T) {
	inScratch(t)
	t.Setenv(passphraseVariable, "café")
	s := newSession(t, "--passphrase")
	t.Setenv(passphraseVariable, "caf\xe9")
	if code, out := runLine(t, "new", "s.sdp", "--passphrase"); code != 1 || !strings.Contains(out, "not UTF-8") || strings.Contains(out, "caf") {
		t.Errorf("making a session: exit %d\n%s", code, out)
	}
	if err := unlockSession(rootCommand(), s); err != errPassphraseEncoding {
		t.Errorf("joining: %v", err)
	}
	s.SetPassphrase("caf\xe9")
	if s, _ = session.Parse(s.Marshal()); unlockSession(rootCommand(), s) != nil {
		t.Error("a session that was made with those bytes no longer opens")
	}
}
