package rtpmedia_test

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// routeMulticast sends the multicast of programs that cannot name an interface
// to loopback. The test must be isolated.
func (r *rig) routeMulticast() {
	soundtest.Pipe(r, nil, "ip route add 224.0.0.0/4 dev lo src 127.0.0.1")
}

func (r *rig) program(name, args string, more ...string) *exec.Cmd {
	return exec.Command(testenv.Program(r, name), append(strings.Fields(args), more...)...)
}

// plays waits until raw samples at 8 kHz hold 200 ms of one tone.
func (r *rig) plays(raw io.Reader, hertz int) {
	r.Helper()
	run, block := 0, make([]byte, 320)
	testenv.Until(r, fmt.Sprint(hertz, " Hz is played"), func() bool {
		for range 10 {
			_, err := io.ReadFull(raw, block)
			r.must(err)
			if run++; !slices.Equal(tonesIn(soundtest.Samples(block), 8000), []int{hertz}) {
				run = 0
			}
		}
		return run >= 10
	})
}

func TestStockFFmpegPlaysTheSessionFile(t *testing.T) {
	t.Parallel()
	if !testenv.Isolated(t) {
		return
	}
	newRig(t).routeMulticast()
	for _, format := range []string{"pcmu", "pcma", "gsm", "l16", "l24", "opus"} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, func(s *session.Session) { s.Audio.Prefer(format) })
			r.speaker("alice", aliceHz)
			_, _, out := r.pipes(r.program("ffmpeg", "-v warning -protocol_whitelist file,udp,rtp -analyzeduration 1 -t 20 -i",
				r.file, "-f", "s16le", "-ar", "8000", "-ac", "1", "-"))
			r.plays(out, aliceHz)
		})
	}
}

func TestAPlainStreamFromAnotherToolIsHeard(t *testing.T) {
	t.Parallel()
	if !testenv.Isolated(t) {
		return
	}
	newRig(t).routeMulticast()
	const ffmpeg = "-v error -re -f lavfi -i aevalsrc=0.3*sin(2*PI*430*t):s=48000 "
	const gstreamer = "-q audiotestsrc is-live=true freq=430 volume=0.3 ! audioconvert ! audio/x-raw,rate=48000,"
	for name, c := range map[string]struct{ media, program, args string }{
		"pcmu":       {"0", "ffmpeg", ffmpeg + "-ar 8000 -c pcm_mulaw -f rtp rtp://%s:%d"},
		"stereo l16": {"10", "ffmpeg", ffmpeg + "-ar 44100 -ac 2 -c pcm_s16be -f rtp rtp://%s:%d"},
		"opus":       {"97\na=rtpmap:97 opus/48000/2", "ffmpeg", ffmpeg + "-c libopus -f rtp rtp://%s:%d"},
		"aes67": {"96\na=rtpmap:96 L24/48000/8\na=ptime:1", "gst-launch-1.0",
			gstreamer + "channels=8,channel-mask=(bitmask)0xc3f ! rtpL24pay min-ptime=1000000 max-ptime=1000000 ! udpsink host=%s port=%d"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			group := r.session.Audio.Group
			file := r.write("plain.sdp", fmt.Appendf(nil, "v=0\nc=IN IP4 %s\nm=audio %d RTP/AVP %s\n", group.Addr(), group.Port(), c.media))
			wire, reports := r.tap(group), r.tap(r.session.Audio.RTCP())
			_, _, out := r.pipes(exec.Command(testenv.CT(t), "audio", file, "--local", "--in", r.toneFile(bobHz), "--out", "-", "--rate", "8000"))
			_, err := io.ReadFull(out, make([]byte, 1600))
			if r.must(err); len(wire.all())+len(reports.all()) > 0 {
				t.Error("the listener sent something")
			}
			r.start(r.program(c.program, fmt.Sprintf(c.args, group.Addr(), group.Port())))
			r.plays(out, aliceHz)
		})
	}
}

func TestTsharkDecodesRTPAndRTCPCleanly(t *testing.T) {
	t.Parallel()
	if !testenv.Isolated(t) {
		return
	}
	r := newRig(t)
	// tshark remarks on any sender whose port happens to be one that traceroute uses.
	r.must(os.WriteFile("/proc/sys/net/ipv4/ip_local_port_range", []byte("40000 50000"), 0))
	ports := []netip.AddrPort{r.session.Audio.Group, r.session.Audio.RTCP()}
	tshark := r.program("tshark", fmt.Sprintf("-l -n -i lo -d udp.port==%d,rtp -d udp.port==%d,rtcp -Y rtp||rtcp -T fields -E separator=| "+
		"-e _ws.expert -e ip.dsfield.dscp -e rtp.p_type -e rtcp.pt -e rtcp.sdes.text -e rtcp.ssrc.cum_nr -e rtcp.length_check",
		ports[0].Port(), ports[1].Port()))
	var decoded testenv.SharedText
	tshark.Stdout = &decoded
	capturing := r.start(tshark)
	defer capturing.Stop() // so that it ends its dumpcap
	shows := func(line string) {
		t.Helper()
		testenv.Until(t, "tshark shows "+line, func() bool { return strings.Contains(decoded.String(), line) })
	}
	defer func() {
		lines := strings.Fields(decoded.String())
		if t.Failed() || slices.ContainsFunc(lines, func(line string) bool { return !strings.HasPrefix(line, "|46|") }) {
			slices.Sort(lines)
			t.Errorf("tshark showed %q", slices.Compact(lines))
		}
	}()

	alice, carol := r.speaker("alice", aliceHz), r.seat("carol")
	shows("|46|0||||")
	listener := r.start(carol.audio())
	shows("|46||201,202|carol||1")
	carol.tell(alice.source(), "unmute alice")
	carol.expect("quality alice")
	listener.Stop()
	shows("|46||201,202,203|carol|")
	shows("|carol|0|1") // a report block, with no loss
	shows("|46||200,202|alice||1")
}

func TestSpeechGoesFromOneMembersDeviceToAnothers(t *testing.T) {
	t.Parallel()
	pulse := soundtest.StartPulse(t, "mouth", "ear")
	r := newRig(t)
	onPulse := func(cmd *exec.Cmd) *exec.Cmd {
		cmd.Env = append(os.Environ(), "PULSE_SERVER="+pulse.Address)
		return cmd
	}
	alice, carol := r.seat("alice"), r.seat("carol")
	list := onPulse(exec.Command(testenv.CT(t), "audio", "--list-devices"))
	if listed, err := list.CombinedOutput(); strings.Contains(string(listed), "cgo") {
		testenv.Unavailable(t, string(listed))
	} else if err != nil || !strings.Contains(string(listed), "--in   Monitor of mouth") {
		t.Fatalf("devices: %s, %v", listed, err)
	}
	alice.tell("unmute alice")
	r.start(onPulse(alice.audio("--in", "Monitor of mouth")))
	carol.tell(alice.source(), "unmute alice")
	r.start(onPulse(carol.audio("--out", "ear")))

	speech := soundtest.Speech(t, 8000)
	const raw = "--raw --format=s16le --rate=8000 --channels=1 --latency-msec=100 --device="
	r.start(onPulse(r.program("pacat", raw+"mouth", r.write("speech.raw", slices.Repeat(soundtest.Bytes(speech), 15)))))
	_, _, out := r.pipes(onPulse(r.program("parec", raw+"ear.monitor")))

	// Drift correction shifts the waveform, so the rise and fall of loudness is compared.
	var heard []int16
	testenv.Until(t, "the speech is heard", func() bool {
		block := make([]byte, 4000)
		_, err := io.ReadFull(out, block)
		r.must(err)
		heard = append(heard, soundtest.Samples(block)...)
		return soundtest.SNR(envelope(speech), envelope(heard), len(heard)/envelopeStep) > 15
	})
}

const envelopeStep = 40

// envelope returns the peak of every 40 ms of sound at 8 kHz, in steps of 5 ms.
func envelope(pcm []int16) (peaks []int16) {
	for ; len(pcm) >= 8*envelopeStep; pcm = pcm[envelopeStep:] {
		peaks = append(peaks, slices.Max(pcm[:8*envelopeStep]))
	}
	return peaks
}
