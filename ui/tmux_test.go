//go:build unix

package ui_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// A tmux is a private tmux server, whose windows are real terminals.
type tmux struct {
	*testing.T
	dir, socket string
}

func newTmux(t *testing.T) tmux {
	testenv.Program(t, "tmux")
	// A socket's path must be short, which a test's own folder need not be.
	dir, err := os.MkdirTemp("", "ct")
	if err != nil {
		t.Fatal(err)
	}
	m := tmux{t, dir, filepath.Join(dir, "socket")}
	t.Setenv("CT_HOME", filepath.Join(dir, "home"))
	t.Setenv("LC_ALL", "C.UTF-8")
	t.Setenv("NO_COLOR", "")
	t.Cleanup(func() {
		exec.Command("tmux", "-S", m.socket, "kill-server").Run()
		os.RemoveAll(dir)
	})
	return m
}

func (m tmux) run(args ...string) string {
	m.Helper()
	out, err := exec.Command("tmux", append([]string{"-u", "-f", os.DevNull, "-S", m.socket}, args...)...).CombinedOutput()
	if err != nil {
		m.Fatalf("tmux %q: %v\n%s", args, err, out)
	}
	return string(out)
}

// joinScript runs ct join, leaves its process id in a file, and then says how
// it ended and whether the terminal's modes are as they were.
const joinScript = `before=$(stty -g)
sh -c 'echo $$ >"$0.pid"; exec env $2 "$CT" join m.sdp --no-audio --name "$1"' "$0" "$1" "$2"
code=$?
[ "$(stty -g)" = "$before" ] && modes=restored
echo "exit $code, modes $modes"
read line`

func (m tmux) join(window, name, environment string) {
	m.run("new-session", "-d", "-s", window, "-x", "80", "-y", "24", "-c", m.dir, "sh", "-c", joinScript, window, name, environment)
	m.await(window, "Nobody has the floor")
}

func (m tmux) await(window, text string) {
	m.Helper()
	var screen string
	defer func() {
		if m.Failed() {
			m.Logf("%s shows\n%s", window, screen)
		}
	}()
	testenv.Until(m, window+" shows "+text, func() bool {
		screen = m.run("capture-pane", "-p", "-t", window)
		return strings.Contains(screen, text)
	})
}

func (m tmux) pid(window string) int {
	text, _ := os.ReadFile(filepath.Join(m.dir, window+".pid"))
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		m.Fatal(err)
	}
	return pid
}

func (m tmux) awaitRestored(window string) {
	m.Helper()
	m.await(window, "exit 0, modes restored")
	const modes = "alternate #{alternate_on}, mouse #{mouse_any_flag}, cursor #{cursor_flag}"
	if got := m.run("display-message", "-p", "-t", window, modes); got != "alternate 0, mouse 0, cursor 1\n" {
		m.Errorf("%s is left with %s", window, got)
	}
}

// thought is a pause after which the screen takes a key to be meant.
const thought = 700 * time.Millisecond

var colourCode = regexp.MustCompile(`\x1b\[(\d+;)*(3[0-8]|4[0-8]|9[0-7])[;m]`)

func TestThroughRealTerminals(t *testing.T) {
	m := newTmux(t)
	t.Setenv("CT", testenv.CT(t))
	create := exec.Command(os.Getenv("CT"), "new", filepath.Join(m.dir, "m.sdp"), "--local", "--name", "alice")
	if out, err := create.CombinedOutput(); err != nil {
		t.Fatalf("ct new: %v\n%s", err, out)
	}
	const bob = "山田 [chair]"
	m.join("chair", "alice", "")
	m.join("listener", bob, "NO_COLOR=1")
	m.join("third", "carol", "")

	m.run("send-keys", "-t", "listener", "Space")
	m.await("chair", "y Yes")
	time.Sleep(thought)
	m.run("send-keys", "-t", "chair", "y")
	m.await("listener", "You have the floor")
	m.await("chair", "│ "+bob+" has the floor")

	for window, want := range map[string]bool{"chair": true, "listener": false} {
		if screen := m.run("capture-pane", "-e", "-p", "-t", window); colourCode.MatchString(screen) != want {
			t.Errorf("%s: want colour %v, got %q", window, want, screen)
		}
	}

	time.Sleep(thought)
	// A click on the floor's box, as a terminal reports it.
	m.run("send-keys", "-t", "listener", "-l", "\x1b[<0;10;3M\x1b[<0;10;3m")
	m.await("chair", "Nobody has the floor")

	m.run("resize-window", "-t", "chair", "-x", "50", "-y", "14")
	m.await("chair", "Microphone None")

	hungUp := m.pid("third")
	m.run("kill-session", "-t", "third")
	m.await("listener", "carol left")
	testenv.Until(t, "ct ends with its terminal", func() bool {
		state, _ := exec.Command("ps", "-o", "state=", "-p", strconv.Itoa(hungUp)).Output()
		return len(state) == 0 || state[0] == 'Z'
	})

	if err := syscall.Kill(m.pid("listener"), syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	m.awaitRestored("listener")
	m.run("send-keys", "-t", "chair", "q")
	m.awaitRestored("chair")
}

// TestPickExample starts itself again in a terminal, and there runs the example.
func TestPickExample(t *testing.T) {
	if os.Getenv("CT_TEST_EXAMPLE") != "" {
		ExamplePick()
		return
	}
	m := newTmux(t)
	m.run("new-session", "-d", "-s", "example", "sh", "-c", `CT_TEST_EXAMPLE=1 "$0" -test.run '^TestPickExample$'; read line`, os.Args[0])
	m.await("example", "Stand-up")
	m.run("send-keys", "-t", "example", "Enter")
	m.await("example", `chose "stand-up"`)
}
