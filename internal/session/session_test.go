package session

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/ctconf/ct/internal/rig/testenv"
)

const (
	alice = "aaaaaaaaaaaaaaaaaaaaaaaa"
	bob   = "bbbbbbbbbbbbbbbbbbbbbbbb"
)

func conference(group string) *Session {
	s := New("Stand-up", alice, netip.MustParseAddrPort(group))
	s.Policy = NewPolicy("chaired", []byte("ct.vars { speaker = ct.nobody }"))
	return s
}

func sample(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestVersion1StaysReadable(t *testing.T) {
	s, err := Read("testdata/closed-v1.sdp")
	if err != nil {
		t.Fatal(err)
	}
	want := conference("239.255.7.240:17004")
	want.ID, want.Secret = ID([]byte("0123456789abcdef")), bytes.Repeat([]byte{7}, 32)
	want.TTL, want.Access, want.Admitted, want.Rate, want.Precedence = 4, Closed, []string{alice, bob}, 900, 3
	want.Version = 1
	want.AddVideo("h264")
	if !reflect.DeepEqual(s, want) {
		t.Errorf("got %+v\nwant %+v", s, want)
	}
	for got, want := range map[netip.AddrPort]string{
		s.Audio.RTCP(): "239.255.7.240:17005",
		s.Control:      "239.255.7.240:17006",
		s.Channel(15):  "239.255.7.255:17004",
		s.Video.Group:  "239.255.8.0:17008",
	} {
		if got.String() != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestPublishedSamplesKeepTheirVersion(t *testing.T) {
	for version, name := range map[int]string{1: "published-v1.sdp", 2: "published-v2.sdp"} {
		text := sample(t, name)
		s, err := Parse([]byte(text))
		if err != nil || s.Version != version || !s.Published() || s.Title != "Board" || s.Access != Closed || s.Secret == nil || s.Policy.Bundle == nil {
			t.Fatalf("%s: got %+v, %v", name, s, err)
		}
		if back, err := Parse(s.Public().Marshal()); err != nil || back.Version != version || !back.Published() {
			t.Errorf("%s is announced as %+v, %v", name, back, err)
		}
		altered := strings.Replace(text, fmt.Sprint("ct-version:", version), fmt.Sprint("ct-version:", 3-version), 1)
		if _, err := Parse([]byte(altered)); err == nil || !strings.Contains(err.Error(), "was not made with version") {
			t.Errorf("%s under the other version: %v", name, err)
		}
	}
}

func TestPassphrase(t *testing.T) {
	s, err := Read("testdata/passphrase-v1.sdp")
	if err != nil || !s.NeedsPassphrase() || s.NeedsTicket() {
		t.Fatalf("got %+v, %v", s, err)
	}
	if err := s.Unlock("cafe au lait"); !errors.Is(err, ErrWrongPassphrase) || s.Secret != nil {
		t.Errorf("wrong passphrase: %v", err)
	}
	const secret = "26be011bc9f5064329f74ae1c008193ec7fe68a5de52f77749d1933678b27084" // from the reference argon2 program
	if err := s.Unlock(" cafe\u0301  au lait\n"); err != nil || hex.EncodeToString(s.Secret) != secret {
		t.Errorf("secret %x, %v", s.Secret, err)
	}
	if back, _ := Parse(s.Marshal()); back.Secret != nil {
		t.Error("the secret reached the file")
	}
}

func TestPublicHasNoSecret(t *testing.T) {
	s, _ := Parse([]byte(sample(t, "closed-v1.sdp")))
	public, err := Parse(s.Public().Marshal())
	if err != nil || !public.NeedsTicket() || public.Admitted != nil || public.Policy.Hash != s.Policy.Hash || s.Secret == nil {
		t.Errorf("got %+v, %v", public, err)
	}
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := conference(rapid.SampledFrom([]string{"239.255.1.0:5004", "[ff15::ff]:65530"}).Draw(t, "group"))
		s.Title = CleanTitle(rapid.StringN(0, 200, -1).Draw(t, "title"))
		s.TTL = rapid.IntRange(1, 255).Draw(t, "ttl")
		s.Local = rapid.Bool().Draw(t, "local")
		s.Policy = NewPolicy("p", rapid.SliceOfN(rapid.Byte(), 1, 500).Draw(t, "bundle"))
		s.Audio.Prefer(rapid.SampledFrom(AudioNames()).Draw(t, "audio"))
		s.AddVideo(rapid.SampledFrom(VideoNames()).Draw(t, "video"))
		if rapid.Bool().Draw(t, "private") {
			s.SetTicket()
		}
		if back, err := Parse(s.Marshal()); err != nil || !reflect.DeepEqual(back, s) {
			t.Fatalf("got %+v, %v\nwant %+v", back, err, s)
		}
	})
}

func TestDamageIsNamed(t *testing.T) {
	text := sample(t, "closed-v1.sdp")
	for _, c := range []struct{ old, new, want string }{
		{"ct-version:1", "ct-version:3", `version "3" and this ct reads up to version 2: update ct`},
		{"a=ct-id:30", "a=ct-id:", "line 7: the value of a=ct-id is damaged"},
		{"a=ct-access", "a=x", "a=ct-access is missing"},
		{"access:closed", "access:open", "open access does not fit"},
		{"a=ct-bundle:", "a=ct-bundle:AAAA", "does not match its hash"},
		{"239.255.7.240", "10.0.0.1", "ct needs a multicast group"},
		{"audio 17004", "audio 65534", "port 65534 is out of range"},
		{"a=rtpmap:97", "a=x", "payload type 97 has no a=rtpmap"},
	} {
		if _, err := Parse([]byte(strings.Replace(text, c.old, c.new, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.new, err, c.want)
		}
	}
	bomb := conference("239.255.1.0:5004")
	bomb.Policy = NewPolicy("bomb", make([]byte, MaxBundle+1))
	if _, err := Parse(bomb.Marshal()); err == nil {
		t.Error("inflated a bundle beyond the limit")
	}
}

func TestPlainStream(t *testing.T) {
	s, err := Parse([]byte("v=0\ns=Radio\nc=IN IP4 239.1.2.3\nm=audio 5004 RTP/AVP 10\n"))
	if err != nil || !s.Plain() || s.Private() || s.TTL != 1 || s.Audio.Formats[0] != (Format{PayloadType: 10, Name: "l16", Rate: 44100, Channels: 2}) {
		t.Fatalf("got %+v, %v", s, err)
	}
	if back, _ := Parse(s.Marshal()); back == nil || !reflect.DeepEqual(back.Audio, s.Audio) || !back.Plain() {
		t.Errorf("written back as\n%s", s.Marshal())
	}
}

const redundant = `v=0
s=Desk
a=group:DUP red blue
m=audio 5004 RTP/AVP 10
c=IN IP4 232.1.0.1/8
a=source-filter: incl IN IP4 232.1.0.1 10.1.0.9
a=mid:red
m=audio 6000 RTP/AVP 0
c=IN IP4 239.3.3.3
m=audio 5006 RTP/AVP 10
c=IN IP6 ff15::2
a=source-filter: excl IN IP6 * 2001:db8::9
a=mid:blue
`

func TestFiltersAndDuplicatesSurviveACopy(t *testing.T) {
	s, err := Parse([]byte(redundant))
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, leg := range s.Audio.Legs() {
		got += fmt.Sprintln(leg.Group, leg.Filter)
	}
	if got != "232.1.0.1:5004 {[10.1.0.9] false}\n[ff15::2]:5006 {[2001:db8::9] true}\n" {
		t.Errorf("got %s", got)
	}
	if back, err := Parse(s.Marshal()); err != nil || !reflect.DeepEqual(back, s) {
		t.Errorf("%v; written back as\n%s", err, s.Marshal())
	}
	s, err = Parse([]byte(strings.Replace(redundant, "ff15::2", "2001:db8::2", 1)))
	if err != nil || s.Audio.Duplicates != nil || !strings.Contains(fmt.Sprint(s.Notes), "line 10: this duplicate is left out") {
		t.Errorf("with a unicast leg: %+v, %v", s, err)
	}
}

func TestPlainIDIsTheReleasedOne(t *testing.T) {
	s, _ := Parse([]byte(redundant))
	sum := sha256.Sum256([]byte("&{232.1.0.1:5004 [{10 l16 44100 2 }]} <nil>"))
	if s.ID != ID(sum[:len(s.ID)]) {
		t.Errorf("got %v", s.ID)
	}
}

func TestFreeGroupAvoidsTaken(t *testing.T) {
	free := netip.MustParseAddr("239.255.200.64")
	var taken []netip.Addr
	for a := netip.MustParseAddr("239.255.0.0"); a.IsMulticast(); a = a.Next() {
		if a.As4()[3]%32 == 16 && !slices.Contains(Block(free), a) {
			taken = append(taken, a)
		}
	}
	if got := FreeGroup(taken); got != free {
		t.Errorf("got %v, want %v", got, free)
	}
}

// ffmpeg misreads a list of formats unless its a=rtpmap lines are in order.
func TestFFmpegSeesTheStartingFormat(t *testing.T) {
	ffprobe := testenv.Program(t, "ffprobe")
	if !testenv.Isolated(t) {
		return
	}
	if out, err := exec.Command("ip", "route", "add", "default", "dev", "lo").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	var probes sync.WaitGroup // each waits a second for packets
	defer probes.Wait()
	for name, want := range map[string]string{
		"pcmu": "pcm_mulaw,8000,1", "pcma": "pcm_alaw,8000,1",
		"l16": "pcm_s16be,48000,1", "l24": "pcm_s24be,48000,1", "opus": "opus,48000,",
	} {
		s := conference("239.255.1.0:5004")
		s.Audio.Prefer(name)
		cmd := exec.Command(ffprobe, "-v", "error", "-protocol_whitelist", "pipe,udp,rtp", "-listen_timeout", "1",
			"-show_entries", "stream=codec_name,sample_rate,channels", "-of", "csv=p=0", "-f", "sdp", "pipe:")
		cmd.Stdin = bytes.NewReader(s.Marshal())
		probes.Go(func() {
			if out, err := cmd.Output(); !strings.HasPrefix(string(out), want) {
				t.Errorf("%s: ffprobe says %q, %v", name, out, err)
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample(f, "closed-v1.sdp")))
	f.Add([]byte(sample(f, "passphrase-v1.sdp")))
	f.Add([]byte(sample(f, "published-v2.sdp")))
	f.Add([]byte(redundant))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Parse(data)
		if err != nil || s.Plain() {
			return
		}
		if back, err := Parse(s.Public().Marshal()); err == nil && (back.Secret != nil || back.ID != s.ID || back.Access != s.Access) {
			t.Errorf("announced as %+v", back)
		}
	})
}
