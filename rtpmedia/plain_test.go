package rtpmedia_test

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// studio is a network on which ffmpeg and GStreamer send, and ct listens at a desk.
type studio struct {
	*rig
	*testenv.Network
	desk      *testenv.Host
	recording string
}

func newStudio(t *testing.T) *studio {
	t.Parallel()
	s := &studio{rig: newRig(t), Network: testenv.NewNetwork(t)}
	s.desk, s.recording = s.Host("desk"), s.path("heard.wav")
	return s
}

// describe writes the description of a stream on 232.7.7.7:5004, from its payload types on.
func (s *studio) describe(rest string, args ...string) string {
	return s.write("plain.sdp", []byte("v=0\nc=IN IP4 232.7.7.7/1\nm=audio 5004 RTP/AVP "+rest+strings.Join(args, "")+"\n"))
}

func (s *studio) listen(file string, flags ...string) *testenv.Process {
	return s.start(s.desk.Command(testenv.CT(s), append([]string{"audio", file, "--out", s.recording, "--rate", "8000"}, flags...)...))
}

func (s *studio) run(host *testenv.Host, program, args string) *testenv.Process {
	return s.start(host.Command(testenv.Program(s, program), strings.Fields(args)...))
}

func (s *studio) ffmpeg(host *testenv.Host, hertz int, output string) *testenv.Process {
	return s.run(host, "ffmpeg", fmt.Sprintf("-nostdin -v error -re -f lavfi -i aevalsrc=0.3*sin(2*PI*%d*t):s=48000 %s", hertz, output))
}

const toGroup = " -f rtp rtp://232.7.7.7:5004"

func TestAStaticPayloadTypeIsPlayedThoughUnlistedAndAnUnknownOneIsNamed(t *testing.T) {
	s := newStudio(t)
	phone, ct := s.Host("phone"), s.listen(s.describe("0"))
	for _, format := range []string{"-ar 8000 -c pcm_alaw", "-ar 44100 -ac 2 -c pcm_s16be"} {
		sender := s.ffmpeg(phone, aliceHz, format+toGroup)
		s.hears(s.recording, aliceHz)
		sender.Kill()
		s.hears(s.recording)
	}
	s.ffmpeg(phone, aliceHz, "-ar 16000 -c g722"+toGroup)
	ct.Await("from " + phone.Addr.String() + " is not played, because ct cannot decode its payload type 9 (G722")
	s.hears(s.recording)
	if ct.Stop(); strings.Count(ct.Said(), "payload type") != 1 {
		t.Errorf("ct said %q", ct.Said())
	}
}

func TestAStreamThatDoesNotArriveIsReportedUntilItDoes(t *testing.T) {
	s := newStudio(t)
	radio, ct := s.Host("radio"), s.listen(s.describe("0"))
	ct.Await("Nothing has arrived for 5 s on 232.7.7.7:5004 (interface eth0).")
	bare := s.ffmpeg(radio, aliceHz, "-f mpegts udp://232.7.7.7:5004")
	ct.Await("is not RTP")
	bare.Kill()
	s.ffmpeg(radio, aliceHz, "-ar 8000 -c pcm_mulaw"+toGroup)
	ct.Await("The stream is arriving on 232.7.7.7:5004")
}

func TestASourceFilterIsJoinedAndObeyed(t *testing.T) {
	s := newStudio(t)
	alice, bob := s.Host("alice"), s.Host("bob")
	s.ffmpeg(alice, aliceHz, "-ar 8000 -c pcm_mulaw"+toGroup)
	s.ffmpeg(bob, bobHz, "-ar 8000 -c pcm_mulaw"+toGroup)
	both := s.listen(s.describe("0"))
	s.hears(s.recording, aliceHz, bobHz)
	both.Stop()
	for mode, hertz := range map[string]int{"incl": aliceHz, "excl": bobHz} {
		s.recording = s.path(mode + ".wav")
		ct := s.listen(s.describe("0\na=source-filter: ", mode, " IN IP4 232.7.7.7 ", alice.Addr.String()))
		s.hears(s.recording, hertz)
		if filters := s.desk.Run("cat", "/proc/net/mcfilter"); !strings.Contains(filters, fmt.Sprintf("0xe8070707 0x%x", alice.Addr.AsSlice())) {
			t.Errorf("%s: the kernel's filters are %q", mode, filters)
		}
		ct.Stop()
	}
}

func TestDuplicateLegsPlayAsOneAndOutliveEither(t *testing.T) {
	s := newStudio(t)
	// The legs differ in all that RFC 7198 lets them.
	s.run(s.Host("mixer"), "gst-launch-1.0", "-q audiotestsrc is-live=true freq=430 volume=0.3 samplesperbuffer=160 ! audio/x-raw,format=S16BE,rate=8000,channels=1 ! tee name=t "+
		"t. ! queue ! rtpL16pay pt=96 ssrc=1 seqnum-offset=7 timestamp-offset=7 ! udpsink host=232.7.7.7 port=5004 async=false "+
		"t. ! queue ! rtpL16pay pt=97 ssrc=2 seqnum-offset=7 timestamp-offset=7 ! udpsink host=232.7.7.8 port=5004 async=false")
	file := s.write("dup.sdp", []byte("v=0\na=group:DUP red blue\n"+
		"m=audio 5004 RTP/AVP 96\nc=IN IP4 232.7.7.7/1\na=rtpmap:96 L16/8000\na=mid:red\n"+
		"m=audio 5004 RTP/AVP 97\nc=IN IP4 232.7.7.8/1\na=rtpmap:97 L16/8000\na=mid:blue\n"))
	ct := s.listen(file)
	s.hears(s.recording, aliceHz)
	for _, group := range []string{"232.7.7.7", "232.7.7.8"} {
		s.desk.Run(testenv.Program(t, "nft"), "flush ruleset; add table ip cut; add chain ip cut in { type filter hook input priority 0; }; add rule ip cut in ip daddr "+group+" drop")
		ct.Await("Nothing has arrived for 5 s on " + group + ":5004 (interface eth0). Another copy is played.")
		s.hears(s.recording, aliceHz)
	}
	ct.Stop()
	pcm, _, err := load(s.recording)
	s.must(err)
	if loud := len(slices.DeleteFunc(slices.Clone(pcm), func(s int16) bool { return s < 12000 })); loud > 0 {
		t.Errorf("%d samples are louder than one copy", loud)
	}

	s.recording = s.path("one.wav")
	s.listen(file, "--iface", "eth0,eth9").Await("eth9")
	s.hears(s.recording, aliceHz)
}

func TestChannelsArePickedFromAStreamOfMany(t *testing.T) {
	s := newStudio(t)
	channels := strings.Split(strings.Repeat("0 ", 63)+"0", " ")
	channels[4], channels[63] = "0.3*sin(2*PI*430*t)", "0.3*sin(2*PI*1130*t)"
	s.run(s.Host("stagebox"), "ffmpeg", "-nostdin -v error -re -f lavfi -i aevalsrc="+strings.Join(channels, "|")+":s=8000:n=160 -c pcm_s24be -payload_type 96"+toGroup)
	file := s.describe("96\na=rtpmap:96 L24/8000/64")
	all := s.listen(file).Await("64 channels")
	s.hears(s.recording, aliceHz, bobHz)
	all.Stop()

	s.recording = s.path("picked.wav")
	picked := s.listen(file, "--channels", "1,3-8")
	s.hears(s.recording, aliceHz)
	picked.Stop()

	s.recording = s.path("joined.wav")
	join := s.desk.Command(testenv.CT(t), "join", file, "--json", "--name", "desk", "--out", s.recording, "--channels", "64")
	s.pipes(join)
	s.hears(s.recording, bobHz)
}

func TestChannelsThatAreNotThereAreRefused(t *testing.T) {
	s := &studio{rig: newRig(t)}
	for _, c := range []struct{ format, channels, cause string }{
		{"10", "3", "channels 1 to 2"},
		{"96\na=rtpmap:96 opus/48000/2", "2", "only linear and G.711"},
		{"10", "0", "from 1 to 64"},
		{"10", "2-1", "from 1 to 64"},
		{"10", "1-99999999999", "from 1 to 64"},
	} {
		ct := s.start(exec.Command(testenv.CT(t), "audio", s.describe(c.format), "--local", "--out", "none", "--channels", c.channels))
		if ct.Wait() == 0 || !strings.Contains(ct.Said(), c.cause) {
			t.Errorf("%+v: ct said %q", c, ct.Said())
		}
	}
}
