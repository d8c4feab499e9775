package rtpmedia_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/rtpmedia"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
)

// speaker starts a member who may talk, and who speaks a tone.
func (r *rig) speaker(name string, hertz int, flags ...string) *seat {
	s := r.seat(name)
	s.tell("unmute " + name)
	r.start(s.audio(append([]string{"--in", r.toneFile(hertz)}, flags...)...))
	return s
}

// listener starts a member who records, and who knows the speakers' sources.
func (r *rig) listener(speakers ...*seat) (s *seat, recording string) {
	s, recording = r.seat("carol"), r.path("heard.wav")
	for _, speaker := range speakers {
		s.tell(speaker.source())
	}
	r.start(s.audio("--out", recording))
	return s, recording
}

func TestListenersHearOnlyWhomTheBusAllows(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice, bob := r.speaker("alice", aliceHz), r.speaker("bob", bobHz)
	carol, recording := r.listener(alice, bob)
	r.hears(recording)
	carol.tell("unmute alice")
	r.hears(recording, aliceHz)
	carol.expect("focus alice")
	carol.expect("level alice ")
	carol.expect("quality alice ")
	carol.tell("mute alice", "unmute bob")
	r.hears(recording, bobHz)
	carol.tell("unmute all")
	r.hears(recording, aliceHz, bobHz)
	carol.tell("volume bob 0")
	r.hears(recording, aliceHz)
	carol.tell("forget alice")
	r.hears(recording)
	carol.expect("who audio " + alice.expect("sending audio ") + " 127.0.0.1")
}

func TestEveryFormatIsHeardAfterAChange(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice := r.speaker("alice", aliceHz)
	carol, recording := r.listener(alice)
	carol.tell("unmute alice")
	for _, format := range r.session.Audio.Formats {
		if err := rtpmedia.CanSend(rtpmedia.Format(format)); err != nil {
			testenv.Unavailable(t, err.Error())
		}
		alice.tell("select_format " + format.Name + " 4")
		testenv.Until(t, format.Name+" is sent", func() bool {
			sent := wire.all()
			return len(sent) > 0 && sent[len(sent)-1][1]&0x7f == format.PayloadType
		})
		r.hears(recording, aliceHz)
	}
}

// quiet waits until nothing has been sent for 300 ms.
func (w *tap) quiet(t *testing.T) {
	t.Helper()
	testenv.Until(t, "sending stops", func() bool {
		before := len(w.all())
		time.Sleep(300 * time.Millisecond)
		return len(w.all()) == before
	})
}

func TestAToolThatLosesItsCoordinatorStopsSending(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice := r.speaker("alice", aliceHz)
	wire.await(t, 5)
	alice.setAbsent(true)
	wire.quiet(t)
	alice.setAbsent(false)
	wire.await(t, 5)
}

func TestOnlyTheParentSwitchesAChildsMicrophone(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice := r.seat("alice")
	alice.tell("unmute all")
	tool, parent, _ := r.pipes(alice.audio("--child", "--in", r.toneFile(aliceHz)))
	alice.expect("sending")
	alice.tell("mic on")
	if wire.quiet(t); len(wire.all()) > 0 {
		t.Fatal("the tool sent with its microphone off")
	}
	fmt.Fprintln(parent, "mic on")
	wire.await(t, 5)
	alice.expect("speech")
	fmt.Fprintln(parent, "mic off")
	wire.quiet(t)
	alice.expect("silence")
	parent.Close()
	if code := tool.Wait(); code != 0 {
		t.Errorf("exit code %d when the parent went", code)
	}
}

func TestListenersJoinOnlyTheirChannels(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice, bob := r.speaker("alice", aliceHz), r.speaker("bob", bobHz)
	bob.tell("channels 3 0")
	carol, recording := r.listener(alice, bob)
	carol.tell("unmute all")
	r.hears(recording, aliceHz)
	carol.tell("channels 0 3")
	r.hears(recording, bobHz)
	carol.tell("channels 0 0 3")
	r.hears(recording, aliceHz, bobHz)
}

func TestAPrivateSessionNeedsTheKey(t *testing.T) {
	t.Parallel()
	r := newRig(t, private)
	wire := r.tap(r.session.Audio.Group)
	alice := r.speaker("alice", aliceHz)
	alice.expect("fault media-key audio The audio of this private session is off: there is no key in")
	key := randomKey()
	alice.setKey(key)
	carol, recording := r.listener(alice)
	carol.tell("unmute alice")
	carol.setKey(key)
	r.hears(recording, aliceHz)

	key = randomKey()
	alice.setKey(key)
	r.hears(recording)
	carol.setKey(key)
	r.hears(recording, aliceHz)

	decoder, err := codec.NewDecoder(codec.Format{Name: "pcmu", Rate: 8000})
	r.must(err)
	pcm := make([]int16, 160)
	for _, datagram := range wire.all() {
		_, err := decoder.Decode(pcm, datagram[12:][:160])
		r.must(err)
		if slices.Equal(tonesIn(pcm, 8000), []int{aliceHz}) && slices.Max(pcm) < 12000 {
			t.Fatal("the tone is on the wire in the clear")
		}
	}
}

func TestRawSamplesFromAFileAreSentInRealTime(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(s *session.Session) { s.Audio.Prefer("l16") })
	alice, carol := r.seat("alice"), r.seat("carol")
	alice.tell("unmute alice")
	var loud bytes.Buffer
	for i := range 48000 * 60 {
		loud.Write([]byte{0, byte(i / 48 % 2 * 0x20)})
	}
	sender := alice.audio("--in", "-")
	sender.Stdin = &loud
	wire, begun := r.tap(r.session.Audio.Group), time.Now()
	r.start(sender)
	carol.tell(alice.source(), "unmute alice")
	_, _, out := r.pipes(carol.audio("--out", "-"))
	testenv.Until(t, "the samples come out unchanged", func() bool {
		block := make([]byte, 1920)
		_, err := io.ReadFull(out, block)
		r.must(err)
		return bytes.Contains(block, slices.Concat(bytes.Repeat([]byte{0, 0}, 48), bytes.Repeat([]byte{0, 0x20}, 48)))
	})
	wire.await(t, 50)
	if sent := time.Duration(len(wire.all())) * 10 * time.Millisecond; sent > time.Since(begun)+time.Second/2 {
		t.Errorf("%v of sound was sent in %v", sent, time.Since(begun))
	}
}

func TestARecordingSurvivesAKillAndGoesOn(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	carol, recording := r.seat("carol"), r.path("heard.wav")
	carol.tell(r.speaker("alice", aliceHz).source(), "unmute alice")
	first := r.start(carol.audio("--out", recording))
	r.hears(recording, aliceHz)
	first.Kill()
	before, _, err := load(recording)
	r.must(err)
	r.start(carol.audio("--out", recording, "--append"))
	r.hears(recording, aliceHz)
	if after, _, _ := load(recording); !slices.Equal(after[:len(before)], before) {
		t.Error("the first part of the recording has changed")
	}
}

func TestAFullDiskKeepsTheRecordingAndTheConference(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice, recording := r.seat("alice"), r.path("heard.wav")
	alice.tell("unmute alice")
	unlimited := alice.audio("--in", r.toneFile(aliceHz), "--out", recording)
	tool := r.start(exec.Command(testenv.Program(t, "prlimit"), append([]string{"--fsize=4000"}, unlimited.Args...)...))
	alice.expect("fault recording  Cannot go on recording")
	wire.await(t, 5)
	if code := tool.Stop(); code != 1 {
		t.Errorf("exit code %d, want 1", code)
	}
	if pcm, _, err := load(recording); len(pcm) < 1000 {
		t.Errorf("%d samples were kept: %v", len(pcm), err)
	}
}

func TestWithoutADeviceTheToolSaysSoAndCarriesOn(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice := r.speaker("alice", aliceHz, "--out", "no such speakers")
	alice.expect("fault speakers  You cannot hear the others")
	wire.await(t, 5)

	bob := r.speaker("bob", bobHz, "--in", "no such microphone")
	bob.expect("fault microphone  Others cannot hear you")
	bob.expect("no_input")
}

func TestBadInputIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	tone, broken := r.toneFile(aliceHz), r.write("broken.wav", []byte("RIFF"))
	g722 := r.write("g722.sdp", []byte("v=0\nc=IN IP4 239.255.1.2\nm=audio 5004 RTP/AVP 9\n"))
	for _, c := range []struct {
		args  []string
		code  int
		cause string
	}{
		{[]string{r.file}, 2, "--bus is missing"},
		{[]string{r.file, "--bus", "9", "--vad", "maybe"}, 2, "on or off"},
		{[]string{r.file, "--bus", "9", "--rate", "48"}, 2, "in Hz"},
		{[]string{r.file, "--bus", "0"}, 1, "no bus 0"},
		{[]string{r.file, "--bus", "9", "--in", broken}, 1, "broken.wav"},
		{[]string{r.file, "--bus", "9", "--in", tone, "--out", tone}, 1, "would destroy the input"},
		{[]string{r.file, "--bus", "9", "--out", r.path("no/such.wav")}, 1, "cannot record"},
		{[]string{r.file, "--bus", "9", "--in", "talk.mp3"}, 1, "not a .wav file"},
		{[]string{g722}, 1, `"g722" is not supported`},
	} {
		tool := r.start(exec.Command(testenv.CT(t), append([]string{"audio", "--local", "--in=none", "--out=none"}, c.args...)...))
		if code := tool.Wait(); code != c.code || !strings.Contains(tool.Said(), c.cause) {
			t.Errorf("%v: exit code %d and %q, want %d and %q", c.args, code, tool.Said(), c.code, c.cause)
		}
	}
	if info, err := os.Stat(tone); err != nil || info.Size() < 44100 {
		t.Error("the input file was damaged")
	}
}
