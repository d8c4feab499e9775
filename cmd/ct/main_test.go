package main

import (
	"bufio"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/rig/testenv"
)

// inScratch gives a test an empty working folder and CT_HOME.
func inScratch(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("CT_HOME", t.TempDir())
}

// runLine runs a command line in this process, and returns the exit code and
// all that it printed.
func runLine(t *testing.T, args ...string) (int, string) {
	var out strings.Builder
	root := rootCommand()
	root.SetArgs(append([]string{}, args...))
	root.SetOut(&out)
	root.SetErr(&out)
	return execute(t.Context(), root), out.String()
}

func mustRunLine(t *testing.T, args ...string) string {
	t.Helper()
	code, out := runLine(t, args...)
	if code != 0 {
		t.Fatalf("ct %q: exit %d\n%s", args, code, out)
	}
	return out
}

func TestExitCodes(t *testing.T) {
	inScratch(t)
	for _, c := range []struct {
		line string
		code int
		says string
	}{
		{"", 0, "Usage:"},
		{"version", 0, "ct "},
		{"--version", 0, runtime.GOARCH},
		{"ctl", 2, "COMMAND is missing"},
		{"ctl status", 1, "no member is running"},
		{"inspekt", 2, "inspect"},
		{"bus shout", 2, "shout"},
		{"bus send hello", 2, `"bus"`},
		{"bus send --bus 7", 2, "WORD is missing"},
		{"sessions --local --sap 10.0.0.1", 2, "give a multicast group"},
		{"inspect", 2, "FILE is missing"},
		{"inspect a b", 2, `unexpected argument "b"`},
		{"inspect --jason a", 2, "ct inspect --help"},
		{"inspect missing.sdp", 1, "missing.sdp: "},
		{"identity --name=", 2, "--name"},
		{"identity --name=a\x1b[2J", 2, `"a\x1b[2J"`},
	} {
		if code, out := runLine(t, strings.Fields(c.line)...); code != c.code || !strings.Contains(out, c.says) {
			t.Errorf("ct %s: exit %d, want %d and %q in\n%s", c.line, code, c.code, c.says, out)
		}
	}
}

func TestSettingsAreDefaults(t *testing.T) {
	inScratch(t)
	settings := os.Getenv("CT_HOME") + "/settings.toml"
	os.WriteFile(settings, []byte(`name = "carol"`), 0o600)
	byDefault := mustRunLine(t, "identity")
	if byDefault != mustRunLine(t, "identity", "--name", "carol") || byDefault == mustRunLine(t, "identity", "--name", "bob") {
		t.Errorf("the default identity is not carol's alone:\n%s", byDefault)
	}
	os.WriteFile(settings, []byte(`name = carol`), 0o600)
	if code, out := runLine(t, "identity"); code != 1 || !strings.Contains(out, "settings.toml:1:") {
		t.Errorf("broken settings: exit %d\n%s", code, out)
	}
}

func TestBusFromTheShell(t *testing.T) {
	bus, err := confbus.Claim(0)
	if err != nil {
		t.Fatal(err)
	}
	defer bus.Close()
	number := strconv.Itoa(bus.Number())
	listener := exec.CommandContext(t.Context(), testenv.CT(t), "bus", "listen", "--bus", number, "--hello")
	out, _ := listener.StdoutPipe()
	if err := listener.Start(); err != nil {
		t.Fatal(err)
	}
	if message, err := bus.Receive(); message.Verb != "hello" {
		t.Fatalf("got %v, %v", message, err)
	}
	mustRunLine(t, "bus", "send", "--bus", number, "notice", "$5 [off]")
	if line, _ := bufio.NewReader(out).ReadString('\n'); line != "notice {$5 [off]}\n" {
		t.Errorf("printed %q", line)
	}
	if listener.Process.Signal(os.Interrupt) == nil {
		if err := listener.Wait(); err != nil {
			t.Errorf("after an interrupt: %v", err)
		}
	}
}
