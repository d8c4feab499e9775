package soundtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// Pulse is a private PulseAudio server, with no hardware and no network.
type Pulse struct {
	// Address is the value of PULSE_SERVER that reaches the server.
	Address string

	t      testing.TB
	dir    string
	sinks  []string
	server *testenv.Process
}

// StartPulse starts a server with a null sink of each name. What is played to the sink NAME comes
// out of the source NAME.monitor, which is described as "Monitor of NAME".
func StartPulse(t testing.TB, sinks ...string) *Pulse {
	t.Helper()
	dir, err := os.MkdirTemp("", "pulse") // t.TempDir can be too long for a socket's name
	if err != nil {
		t.Fatal(err)
	}
	p := &Pulse{Address: "unix:" + filepath.Join(dir, "socket"), t: t, dir: dir, sinks: sinks}
	t.Cleanup(func() { os.RemoveAll(dir) })
	p.Start()
	return p
}

// Start starts the server again after Kill.
func (p *Pulse) Start() {
	p.t.Helper()
	args := []string{"-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm", "--realtime=no", "--high-priority=no"}
	for _, name := range p.sinks {
		args = append(args, "-L", "module-null-sink "+sinkOptions(name))
	}
	args = append(args, "-L", "module-native-protocol-unix auth-anonymous=1 socket="+filepath.Join(p.dir, "socket"))
	server := exec.Command(testenv.Program(p.t, "pulseaudio"), args...)
	server.Env = []string{"HOME=" + p.dir, "XDG_RUNTIME_DIR=" + p.dir}
	p.server = testenv.Start(p.t, server)
	pactl := testenv.Program(p.t, "pactl")
	testenv.Until(p.t, "PulseAudio answers", func() bool { return exec.Command(pactl, "-s", p.Address, "info").Run() == nil })
}

// sinkOptions turns rewinds off, or an idle sink would run two seconds ahead of a new stream.
func sinkOptions(name string) string {
	return fmt.Sprintf("sink_name=%s sink_properties=device.description=%[1]s norewinds=1", name)
}

// Kill ends the server as a crash would.
func (p *Pulse) Kill() { p.server.Kill() }

// Control runs pactl on the server and returns what it prints.
func (p *Pulse) Control(args ...string) string {
	p.t.Helper()
	return string(Pipe(p.t, nil, "pactl", append([]string{"-s", p.Address}, args...)...))
}

// Unplug removes the sinks.
func (p *Pulse) Unplug() {
	p.t.Helper()
	p.Control("unload-module", "module-null-sink")
}

// Plug adds a sink.
func (p *Pulse) Plug(name string) {
	p.t.Helper()
	p.Control("load-module", "module-null-sink", sinkOptions(name))
}
