package rtpmedia_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/rtpmedia"
)

func TestFaultsAreRepeatedForAMemberThatRestartsAndEndWithTheTool(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice := r.seat("alice")
	tool := r.start(alice.audio("--out", "no such speakers"))
	alice.expect("sending audio")
	said := func() int { return strings.Count(alice.said.String(), "fault speakers") }
	before := said()
	alice.tell("mute all")
	testenv.Until(t, "the fault is repeated", func() bool { return said() > before })
	if tool.Stop(); strings.Count(tool.Said(), "You cannot hear the others") != 1 {
		t.Errorf("the tool printed %q", tool.Said())
	}
	alice.expect("mended speakers")
}

func TestARestartedToolWorksWhileItsRecordingCannotBeOpened(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire, recording := r.tap(r.session.Audio.Group), r.path("unmounted/heard.wav")
	alice := r.speaker("alice", aliceHz, "--out", recording, "--append")
	alice.expect("fault recording  Cannot record")
	wire.await(t, 5)
	r.must(os.Mkdir(r.path("unmounted"), 0o700))
	alice.expect("mended recording")
	r.hears(recording)
}

func TestRawAudioOutlivesAFullDisk(t *testing.T) {
	t.Parallel()
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	r := newRig(t)
	wire, alice := r.tap(r.session.Audio.Group), r.seat("alice")
	alice.tell("unmute alice")
	tool := alice.audio("--in", r.toneFile(aliceHz), "--out", "-")
	tool.Stdout = full
	r.start(tool).Await("no space left on device")
	wire.await(t, 25)
}

func TestAGateWhoseSSRCIsTakenGoesOnUnderAnother(t *testing.T) {
	t.Parallel()
	r := newRig(t, private)
	wire := r.tap(r.session.Audio.Group)
	alice, from := r.gated("alice")
	carol, key := r.player(), randomKey()
	alice.setKey(key)
	carol.setKey(key)
	carol.tell(alice.source(), "unmute alice")
	alice.tell("unmute alice")
	stop := r.sender(from, "before", rtp.Header{SSRC: 1})
	carol.plays("before")
	stop()

	r.must(r.join(r.session.Audio.Group).Write(wire.all()[0]))
	alice.expect("retired audio")
	carol.tell("forget alice", alice.source())
	r.sender(from, "after", rtp.Header{SSRC: 2})
	carol.plays("after")
}

// brokenGroup fails to be read.
type brokenGroup struct{ rtpmedia.Group }

func (brokenGroup) Read([]byte) (int, netip.AddrPort, error) {
	return 0, netip.AddrPort{}, errors.New("out of buffers")
}

func TestASocketThatFailsIsReportedAndOpenedAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.speaker("alice", aliceHz)
	var opens atomic.Int32
	var said testenv.SharedText
	config := rtpmedia.AudioConfig{Out: r.path("heard.wav"), Warn: func(text string) { fmt.Fprintln(&said, text) }}
	config.Stream = rtpmedia.Stream{Plain: true, Formats: []rtpmedia.Format{{Name: "pcmu", Rate: 8000}},
		Open: func(rtpmedia.Socket) (rtpmedia.Group, error) {
			switch opens.Add(1) {
			case 1:
				return brokenGroup{r.join(r.session.Audio.Group)}, nil
			case 2:
				return nil, errors.New("too many open files")
			}
			return r.join(r.session.Audio.Group), nil
		}}
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- rtpmedia.RunAudio(ctx, config) }()
	r.hears(config.Out, aliceHz)
	stop()
	r.must(<-ended)
	for _, part := range []string{"out of buffers", "too many open files", "has its sockets again"} {
		if !strings.Contains(said.String(), part) {
			t.Errorf("%q is missing from %q", part, &said)
		}
	}
}
