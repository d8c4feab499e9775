//go:build cgo

package device

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

const (
	rate  = 8000
	block = rate / 100
)

// A loop is speakers and a microphone that hears them.
type loop struct {
	speakers   *Speakers
	microphone *Microphone
	lost       atomic.Int32
}

func startPulse(t testing.TB) *soundtest.Pulse {
	pulse := soundtest.StartPulse(t, "desk", "headset")
	t.Setenv("PULSE_SERVER", pulse.Address)
	return pulse
}

func openLoop(t testing.TB, speakers, microphone string) *loop {
	t.Helper()
	l := new(loop)
	warn := func(change health.Change) {
		if !change.Cleared {
			l.lost.Add(1)
		}
	}
	var err error
	if l.speakers, err = OpenSpeakers(Options{speakers, rate, warn}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.speakers.Close() })
	if l.microphone, err = OpenMicrophone(Options{microphone, rate, warn}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.microphone.Close() })
	return l
}

// play plays in real time and returns what the microphone heard meanwhile.
func (l *loop) play(pcm []int16) []int16 {
	heard, start := make([]int16, len(pcm)), time.Now()
	for i := 0; i < len(pcm); i += block {
		l.speakers.Write(pcm[i:][:block])
		l.microphone.Read(heard[i:][:block])
		time.Sleep(time.Until(start.Add(time.Duration(i+block) * time.Second / rate)))
	}
	return heard
}

func (l *loop) carriesSound(t testing.TB) {
	t.Helper()
	testenv.Until(t, "the tone reaches the microphone at its level", func() bool {
		heard := l.play(soundtest.Tone(500, 10000, rate, rate/2))
		level := soundtest.Amplitude(heard[len(heard)-rate/20:], 500, rate)
		return 9500 < level && level < 10500
	})
}

func TestListAndChooseByName(t *testing.T) {
	startPulse(t)
	want := []Info{{"Monitor of desk", true, true}, {"Monitor of headset", true, false}, {"desk", false, true}, {"headset", false, false}}
	if got, err := List(); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if _, err := OpenMicrophone(Options{Name: "webcam", Rate: rate}); err == nil || !strings.Contains(err.Error(), "--list-devices") {
		t.Errorf("an unknown name gave %v", err)
	}
	openLoop(t, "", "of desk").carriesSound(t)
}

func TestANamedDeviceIsUnpluggedAndPluggedIn(t *testing.T) {
	pulse := startPulse(t)
	l := openLoop(t, "headset", "headset")
	l.carriesSound(t)
	pulse.Unplug()
	testenv.Until(t, "both are reported lost", func() bool { return l.lost.Load() == 2 })
	pulse.Plug("other")
	pulse.Plug("headset")
	l.carriesSound(t)
	if got := l.lost.Load(); got != 2 {
		t.Errorf("%d warnings, want one for each device", got)
	}
}

func TestTheSoundServerCrashesAndRestarts(t *testing.T) {
	pulse := startPulse(t)
	l := openLoop(t, "", "")
	l.carriesSound(t)
	pulse.Kill()
	pulse.Start()
	l.carriesSound(t)
}

// The drivers would print to descriptor 2 behind Go's back, so this runs in a child process.
func TestNoDeviceIsOneSentence(t *testing.T) {
	if os.Getenv("PULSE_SERVER") == "unix:/nonexistent" {
		_, err := OpenSpeakers(Options{Rate: rate})
		os.Stdout.WriteString(err.Error())
		os.Exit(0)
	}
	if _, err := os.Stat("/dev/snd"); err == nil {
		t.Skip("this host has a sound card")
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "PULSE_SERVER=unix:/nonexistent")
	out, err := child.CombinedOutput()
	if err != nil || !strings.HasPrefix(string(out), "no speakers: no sound device was found;") || strings.Contains(string(out), "\n") {
		t.Errorf("got %q, %v", out, err)
	}
}

// BenchmarkLoopDelay measures from Write, through a PulseAudio null sink, to Read.
func BenchmarkLoopDelay(b *testing.B) {
	startPulse(b)
	l := openLoop(b, "", "")
	l.carriesSound(b)
	click := append(soundtest.Tone(1000, 20000, rate, block), make([]int16, rate/2)...)
	l.play(make([]int16, 5*rate))
	var delays []int
	for b.Loop() {
		delays = append(delays, slices.IndexFunc(l.play(click), func(s int16) bool { return s > 5000 }))
	}
	slices.Sort(delays)
	b.ReportMetric(float64(delays[len(delays)/2])*1000/rate, "median-ms")
	b.ReportMetric(0, "ns/op")
}
