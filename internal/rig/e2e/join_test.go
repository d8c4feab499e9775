package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

// fails checks that a command exits with a code, and says why.
func (r *room) fails(code int, why string, args ...string) {
	r.t.Helper()
	out, err := r.command("alice", args...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != code || !strings.Contains(string(out), why) {
		r.t.Errorf("ct %s: %v, want exit %d and %q:\n%s", strings.Join(args, " "), err, code, why, out)
	}
}

func TestJoinRefusesWhatCannotWork(t *testing.T) {
	r := onLoopback(t)
	file := r.path("s.sdp")
	r.fails(1, "missing.wav", "join", file, "--in", r.path("missing.wav"), "--out", "none")
	r.fails(1, "minutes", "join", file, "--no-audio", "--minutes", r.dir)
	r.fails(2, "standard output", "join", file, "--json", "--out", "-")
	r.fails(2, "on or off", "join", file, "--vad", "maybe")
	r.fails(1, "start ct join first", "ctl", "status")
	alice := r.join("alice")
	r.fails(1, "another --name", "join", file, "--name", "alice", "--no-audio")
	r.fails(1, "bus "+alice.bus, "join", file, "--name", "bob", "--no-audio", "--bus", alice.bus)
}

func TestEndOfInputDoesNotEndTheMember(t *testing.T) {
	r := onLoopback(t)
	alice := r.start("alice", "--no-audio")
	fmt.Fprint(alice.stdin, "nonsense\n", `{"cmd":"poll","label":"Request Floor"}`)
	alice.stdin.Close()
	alice.ready().expect("error", nil)
	alice.expect("result", fields{"passed": true})
	agree(fields{"speaker": alice.id}, r.join("bob", "--no-audio"))
	r.run("alice", "ctl", "quit")
	if code := alice.Wait(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestPushToTalkWithCtl(t *testing.T) {
	r := onLoopback(t)
	alice, bob := r.join("alice"), r.join("bob", "--mic=false")
	meet(alice, bob)
	alice.grant(bob)
	hear(nobody, alice)
	alice.neverHeard(bob)
	r.run("bob", "ctl", "release")
	agree(fields{"speaker": ""}, alice, bob)

	r.run("bob", "ctl", "press")
	alice.expect("query", nil)
	r.run("alice", "ctl", "vote", "yes")
	hear(only(bob), alice)
	alice.send("volume", fields{"member": "bob", "percent": 0})
	hear(nobody, alice)
	r.run("alice", "ctl", "poll", "Give Floor", "who=alice")
	hear(only(alice), bob)
	if status := r.run("bob", "ctl", "status"); !strings.Contains(status, `"speaker":"`+alice.id) {
		t.Errorf("the status is %s", status)
	}
	r.fails(1, "no question", "ctl", "vote", "yes")
	r.fails(2, "no command", "ctl", "dance")
	if info, err := os.Stat(filepath.Join(r.path("bob"), "run")); runtime.GOOS != "windows" && (err != nil || info.Mode().Perm() != 0o700) {
		t.Errorf("others can reach the socket: %v, %v", info, err)
	}
}

func TestSettingsFile(t *testing.T) {
	r := onLoopback(t)
	check(t, os.WriteFile(filepath.Join(r.path("alice"), "settings.toml"), []byte("name = 'Alice A.'\nin = 'absent.wav'\nout = 'none'\n"), 0o600))
	r.fails(1, "absent.wav", "join", r.path("s.sdp"))
}

func TestMicrophoneToSpeakers(t *testing.T) {
	r := onLoopback(t)
	if strings.Contains(r.run("alice", "version"), "without cgo") {
		testenv.Unavailable(t, "ct was built without cgo")
	}
	pulse := soundtest.StartPulse(t, "mouth", "ear")
	r.env = []string{"PULSE_SERVER=" + pulse.Address}
	alice, bob := r.join("alice", "--in", "Monitor of mouth", "--out", "none"), r.join("bob", "--in", "none", "--out", "ear")
	background := func(program string, stdin io.Reader, stdout io.Writer, device string) {
		cmd := exec.Command(testenv.Program(t, program), "-s", pulse.Address, "-d", device, "--raw", "--format=s16le", "--rate=8000", "--channels=1", "--latency-msec=50")
		cmd.Stdin, cmd.Stdout = stdin, stdout
		testenv.Start(t, cmd)
	}
	heard, err := os.Create(bob.recording)
	check(t, err)
	defer heard.Close()
	background("pacat", bytes.NewReader(soundtest.Bytes(soundtest.Tone(alice.tone, loudness, rate, 90*rate))), nil, "mouth")
	background("parec", nil, heard, "ear.monitor")

	meet(alice, bob)
	alice.poll("Request Floor", nil)
	agree(fields{"speaker": alice.id}, alice, bob)
	hear(nobody, bob)
	bob.neverHeard(alice) // the floor alone does not open a microphone
	alice.send("mic", fields{"on": true})
	hear(only(alice), bob)
}

func TestListeningToAPlainStream(t *testing.T) {
	r := emptyNetwork(t)
	check(t, os.WriteFile(r.path("s.sdp"), []byte("v=0\ns=Radio\nc=IN IP4 239.255.9.9/1\nm=audio 5004 RTP/AVP 8\n"), 0o600))
	radio := &member{tone: tones[3]}
	ffmpeg := r.host("radio").Command(testenv.Program(t, "ffmpeg"), strings.Fields(fmt.Sprintf(
		"-nostdin -re -f lavfi -i sine=%v:r=8000:d=60:samples_per_frame=160 -af volume=2 -c:a pcm_alaw -f rtp rtp://239.255.9.9:5004?ttl=1", radio.tone))...)
	testenv.Start(t, ffmpeg)

	alice := r.join("alice")
	hear(only(radio), alice)
	source := alice.expect("member", fields{"status": "joined"})["id"]
	alice.send("volume", fields{"member": source, "percent": 0})
	hear(nobody, alice)
	alice.poll("Request Floor", nil)
	alice.expectText("error", "only listen")
}
