package main

import (
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestRelayAndViaRefuseBadInput(t *testing.T) {
	if !testenv.Isolated(t) { // where nothing listens
		return
	}
	inScratch(t)
	t.Setenv("NATS_URL", "")
	mustRunLine(t, "new", "s.sdp", "--local")
	const via = " --via nats://site:s3cret@127.0.0.1:4222"
	for _, c := range []struct {
		line string
		code int
		says string
	}{
		{"relay" + via, 2, "FILE is missing"},
		{"relay s.sdp", 2, "--via is missing"},
		{"relay s.sdp --via site:s3cret@127.0.0.1", 2, "nats://HOST:PORT"},
		{"relay s.sdp --max-rate -1" + via, 2, "--max-rate"},
		{"relay s.sdp --always 16" + via, 2, "from 0 to 15, and video"},
		{"relay s.sdp --tls-cert c.pem" + via, 2, "--tls-key"},
		{"relay missing.sdp" + via, 1, "missing.sdp"},
		{"relay s.sdp --always 0,video" + via, 1, "cannot connect to nats://127.0.0.1:4222"},
		{"join s.sdp --no-audio" + via, 1, "cannot connect to nats://127.0.0.1:4222"},
		{"join s.sdp --no-audio --metrics 9464", 1, "such as 127.0.0.1:9464"},
	} {
		code, out := runLine(t, strings.Fields(c.line)...)
		if code != c.code || !strings.Contains(out, c.says) || strings.Contains(out, "s3cret") {
			t.Errorf("ct %s: exit %d, want %d with %q and no password:\n%s", c.line, code, c.code, c.says, out)
		}
	}
}
