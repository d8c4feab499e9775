package rtpmedia_test

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// ffmpeg starts it with options that are split at blanks, and then more as it is.
func (r *rig) ffmpeg(out io.Writer, options string, more ...string) {
	cmd := r.program("ffmpeg", "-nostdin -v error "+options, more...)
	cmd.Stdout = out
	r.start(cmd)
}

// hashes returns those of the pictures in ffmpeg's framemd5 output.
func hashes(framemd5 string) (list []string) {
	for line := range strings.Lines(framemd5) {
		if !strings.HasPrefix(line, "#") && strings.HasSuffix(line, "\n") {
			list = append(list, strings.TrimSpace(line[strings.LastIndex(line, ",")+1:]))
		}
	}
	return list
}

// Each sender loops a clip whose pictures are known, so a single wrong pixel shows.
func TestVideoFromTwoSendersFollowsTheFloorIntoOnePlayer(t *testing.T) {
	t.Parallel()
	const keyEvery = 10
	type picture struct {
		sender string
		index  int
	}
	for name, encoder := range map[string]string{
		"h264":          "libx264 -tune zerolatency -sc_threshold 0 -f mpegts",
		"h265":          "libx265 -preset ultrafast -tune zerolatency -x265-params log-level=none:open-gop=0 -f mpegts",
		"h265 open GOP": "libx265 -preset ultrafast -x265-params log-level=none:scenecut=0 -f mpegts",
		"vp8":           "libvpx -deadline realtime -f ivf",
		"vp9":           "libvpx-vp9 -deadline realtime -cpu-used 8 -f ivf",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			format, _, _ := strings.Cut(name, " ")
			r := newRig(t, func(s *session.Session) { s.AddVideo(format) })
			carol, player := r.seat("carol"), r.path("player.sdp")
			r.start(carol.gate("--media", "video", "--to", r.freeAddress(), "--sdp", player))
			carol.expect("sending video ")
			var shown testenv.SharedText
			r.ffmpeg(&shown, "-protocol_whitelist file,udp,rtp -probesize 32 -threads 1 -i", player,
				"-fps_mode", "passthrough", "-autoscale", "0", "-flush_packets", "1", "-f", "framemd5", "-")

			pictures, seats := map[string]picture{}, []*seat{carol}
			for name, filter := range map[string]string{"alice": "null", "bob": "vflip,negate"} {
				clip := soundtest.Pipe(t, nil, "ffmpeg -f lavfi -i testsrc2=s=160x120:r=25 -vf "+filter+" -frames 100 -pix_fmt yuv420p -g 10 -c:v "+encoder+" -")
				for i, hash := range hashes(string(soundtest.Pipe(t, clip, "ffmpeg -i - -f framemd5 -"))) {
					pictures[hash] = picture{name, i}
				}
				sender, from := r.gated(name, "--media", "video")
				carol.tell("source " + name + " video " + sender.expect("sending video ") + " 127.0.0.1")
				r.ffmpeg(nil, "-re -stream_loop -1 -i", r.write(name, clip), "-c", "copy", "-strict", "experimental", "-f", "rtp", "rtp://"+from+"?pkt_size=300")
				seats = append(seats, sender)
			}

			floor := []string{"alice", "bob", "alice"}
			for _, speaker := range floor {
				for _, s := range seats {
					s.tell("mute all", "unmute "+speaker)
				}
				testenv.Until(t, "the player shows "+speaker, func() bool {
					list := hashes(shown.String())
					return len(list) >= 5 && !slices.ContainsFunc(list[len(list)-5:], func(h string) bool { return pictures[h].sender != speaker })
				})
			}

			var turns []string
			damaged := 0
			for _, hash := range hashes(shown.String()) {
				switch p, known := pictures[hash]; {
				case !known:
					damaged++
				case len(turns) == 0 || turns[len(turns)-1] != p.sender:
					if turns = append(turns, p.sender); p.index%keyEvery != 0 {
						t.Errorf("%s's turn starts with picture %d, which is no key frame", p.sender, p.index)
					}
				}
			}
			// The floor can go in the middle of a picture.
			if !slices.Equal(turns, floor) || damaged >= len(floor) {
				t.Errorf("the player showed %v, and %d damaged pictures", turns, damaged)
			}
		})
	}
}

func TestTheGateNamesAnOpenGOPInH264(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(s *session.Session) { s.AddVideo("h264") })
	alice, from := r.gated("alice", "--media", "video")
	carol, wire := r.player("--media", "video"), r.tap(r.session.Video.Group)
	alice.tell("unmute alice")
	r.ffmpeg(nil, "-re -f lavfi -i testsrc2=s=160x120:r=25 -c:v libx264 -preset veryfast -g 10 -x264-params open-gop=1 -f rtp rtp://"+from)
	wire.await(t, 60) // past the first key frame, which is always an IDR picture
	carol.tell("source alice video "+alice.expect("sending video ")+" 127.0.0.1", "unmute alice")
	carol.expect("notice A speaker's H.264 began with no IDR picture")
}
