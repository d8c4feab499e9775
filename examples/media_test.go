//go:build linux

package examples_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

const (
	rate           = 8000
	aliceHz, bobHz = 430, 1130

	aliceBus, bobBus = "1", "2"
	group, port      = "239.255.7.0", "5004"
)

// policy gives the floor with no questions.
const policy = `
ct.vars { speaker = ct.nobody }
ct.poll { label = "Request Floor", set = function(s, p) return { speaker = p.initiator } end }
ct.poll { label = "Release Floor", set = { speaker = ct.nobody } }
ct.media(function(s) return { talk = { s.speaker } } end)
`

// A meeting has alice, who uses ct's own audio, and bob, who uses an example.
type meeting struct {
	*testing.T
	dir     string
	session string
	bob     *testenv.Process
}

// inMeeting runs a test in a network namespace, where the examples' fixed ports are free.
func inMeeting(t *testing.T, format string, test func(m *meeting)) {
	t.Parallel()
	if !testenv.Isolated(t) {
		return
	}
	m := &meeting{T: t, dir: t.TempDir()}
	m.session = m.path("session.sdp")
	// The test has this process to itself.
	os.Setenv("PATH", filepath.Dir(testenv.CT(t))+":"+os.Getenv("PATH"))
	os.Setenv("CT_HOME", m.dir)

	if err := os.WriteFile(m.path("grab.lua"), []byte(policy), 0o600); err != nil {
		t.Fatal(err)
	}
	soundtest.Pipe(t, nil, "ct new --name alice --local --group "+group+" --port "+port+" --audio "+format, "--policy", m.path("grab.lua"), m.session)
	m.start("ct", "join", m.session, "--json", "--name", "alice", "--bus", aliceBus, "--vad", "off",
		"--in", m.toneFile(aliceHz), "--out", m.path("alice.wav"))
	m.bob = m.start("ct", "join", m.session, "--json", "--name", "bob", "--bus", bobBus, "--no-audio")
	test(m)
}

func (m *meeting) path(name string) string { return filepath.Join(m.dir, name) }

func (m *meeting) toneFile(hz int) string {
	path := m.path(fmt.Sprint(hz, ".wav"))
	soundtest.Pipe(m, soundtest.Bytes(soundtest.Tone(float64(hz), 10000, rate, rate)), "sox -t s16 -L -r 8000 -", path)
	return path
}

// start runs a program until the test ends. It must then stop, and take its children with it.
func (m *meeting) start(program string, args ...string) *testenv.Process {
	cmd := exec.Command(program, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.WaitDelay = testenv.Patience / 2 // a child that is left behind keeps the output open
	p := testenv.Start(m, cmd)
	m.Cleanup(func() {
		p.Stop()
		if syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) == nil && strings.HasPrefix(program, "gate/") {
			m.Errorf("%s left a process behind", program)
		}
	})
	return p
}

// hears waits until a growing file of samples ends in a fresh 200 ms with just these tones. It
// calls nudge meanwhile.
func (m *meeting) hears(name string, rate int, nudge func(), tones ...float64) {
	m.Helper()
	read := func() []int16 {
		raw, _ := os.ReadFile(m.path(name)) // it may not be there yet
		return soundtest.Samples(raw)
	}
	start := len(read())
	testenv.Until(m, fmt.Sprintf("%s has just the tones %v", name, tones), func() bool {
		nudge()
		pcm := read()
		if len(pcm) < start+rate/5 {
			return false
		}
		heard := slices.DeleteFunc([]float64{aliceHz, bobHz}, func(hz float64) bool {
			return soundtest.Amplitude(pcm[len(pcm)-rate/5:], hz, rate) < 2000
		})
		return slices.Equal(heard, tones)
	})
}

// say returns a function that speaks on a bus. It is repeated, as ct may not be ready for it yet.
func (m *meeting) say(bus, verb string) func() {
	var last time.Time
	return func() {
		if time.Since(last) > time.Second {
			soundtest.Pipe(m, nil, "ct bus send --bus", bus, verb)
			last = time.Now()
		}
	}
}

// takeTurns gives the floor to bob and then to alice. Bob's program never stops sending.
func (m *meeting) takeTurns(aliceRate int, bobHears string) {
	m.Helper()
	m.hears("alice.wav", aliceRate, m.say(bobBus, "request_floor"), bobHz)
	m.hears("alice.wav", aliceRate, m.say(bobBus, "release_floor"))
	if bobHears != "" {
		m.hears(bobHears, rate, m.say(aliceBus, "request_floor"), aliceHz)
	}
}

// pulse starts a sound server whose source voice.monitor has bob's tone, and records a source as bob.raw.
func (m *meeting) pulse(record string) {
	// The server outlives the examples, so that they can undo what they did to it.
	server := soundtest.StartPulse(m, "voice", "speakers")
	os.Setenv("PULSE_SERVER", server.Address)
	server.Control("load-module", "module-sine", "sink=voice", fmt.Sprint("frequency=", bobHz))
	m.start("parec", "--device", record, "--raw", "--rate=8000", "--channels=1", "--latency-msec=20", m.path("bob.raw"))
}

func TestToneTool(t *testing.T) {
	inMeeting(t, "pcmu", func(m *meeting) {
		soundtest.Pipe(t, nil, "go build -buildvcs=false -o", m.path("tone"), "./tone")
		m.start(m.path("tone"), "-bus", bobBus, "-to", group+":"+port, "-iface", "lo", "-hz", fmt.Sprint(bobHz))
		m.takeTurns(rate, "")
	})
}

func TestFFmpegBehindTheGate(t *testing.T) {
	testenv.Program(t, "ffmpeg")
	inMeeting(t, "pcmu", func(m *meeting) {
		m.start("gate/ffmpeg.sh", m.session, bobBus, m.toneFile(bobHz), m.path("bob.wav"))
		m.takeTurns(rate, "bob.wav")
	})
}

func TestGStreamerBehindTheGate(t *testing.T) {
	testenv.Program(t, "gst-launch-1.0")
	inMeeting(t, "opus", func(m *meeting) {
		m.start("gate/gstreamer.sh", m.session, bobBus, fmt.Sprint("audiotestsrc is-live=true volume=0.3 freq=", bobHz),
			"audio/x-raw,format=S16LE,rate=8000,channels=1 ! filesink buffer-mode=unbuffered location="+m.path("bob.raw"))
		m.takeTurns(48000, "bob.raw")
	})
}

func TestPulseAudioBehindTheGate(t *testing.T) {
	inMeeting(t, "l16", func(m *meeting) {
		m.pulse("speakers.monitor")
		m.start("gate/pulseaudio.sh", m.session, bobBus, "voice.monitor", "speakers")
		m.takeTurns(48000, "bob.raw")
	})
}

func TestShellAdapter(t *testing.T) {
	inMeeting(t, "pcmu", func(m *meeting) {
		m.pulse("voice.monitor")
		m.hears("bob.raw", rate, func() {}, bobHz)
		m.start("adapter/mute.sh", bobBus, "pactl", "set-source-mute", "voice.monitor")
		m.hears("bob.raw", rate, func() {})
		m.hears("bob.raw", rate, m.say(bobBus, "request_floor"), bobHz)
		m.hears("bob.raw", rate, m.say(bobBus, "release_floor"))
		m.hears("bob.raw", rate, m.say(bobBus, "request_floor"), bobHz)
		m.bob.Kill()
		m.hears("bob.raw", rate, func() {})
	})
}
