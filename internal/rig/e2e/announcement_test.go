package e2e

import (
	"io"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestVLCListsConferences(t *testing.T) {
	vlc := testenv.Program(t, "vlc")
	r := emptyNetwork(t)
	viewer := r.host("viewer")
	const nobody = "65534" // VLC refuses to run as root
	cmd := viewer.Command("setpriv", "--reuid", nobody, "--regid", nobody, "--clear-groups",
		vlc, "--ignore-config", "--intf", "rc", "--rc-fake-tty", "--services-discovery", "sap")
	var out testenv.SharedText
	cmd.Stdout = &out
	console, err := cmd.StdinPipe()
	check(t, err)
	testenv.Start(t, cmd)
	testenv.Until(t, "VLC listens", func() bool { return strings.Contains(viewer.Run("ip", "maddr"), "ff0e::2:7ffe") })

	r.silent("alice", "start", "Café", "--video", "h264")
	r.silent("alice", "start", "Company", "--group", "239.193.0.0", "--session-version", "1")
	r.silent("alice", "start", "Over IPv6", "--group", "ff18::100")
	for _, title := range []string{"Café", "Company", "Over IPv6"} {
		testenv.Until(t, "VLC lists "+title, func() bool {
			io.WriteString(console, "playlist\n")
			return strings.Contains(out.String(), " - "+title)
		})
	}
}

func TestReleaseListsVersion1OnceInAnyScope(t *testing.T) {
	t.Parallel()
	testenv.EachRelease(t, func(t *testing.T, release testenv.Release) {
		r := releaseOnNetwork(t, release)
		for _, group := range []string{"239.255.9.0", "239.193.0.0", "ff18::100"} {
			r.silent("alice", "start", "Board", "--video", "vp8", "--group", group, "--session-version", "1")
		}
		testenv.Until(t, "the release lists each as a conference, and no copy", func() bool {
			out := r.run("bob", "sessions", "--json")
			return strings.Count(out, `"creator"`) == 3 && strings.Count(out, "\n") == 3
		})
	})
}

func TestRefusedAnnouncementsAreACondition(t *testing.T) {
	r := emptyNetwork(t)
	nft := func(commands string) { r.host("alice").Run(testenv.Program(t, "nft"), commands) }
	nft("add table ip sap; add chain ip sap out { type filter hook output priority 0; }; add rule ip sap out udp dport 9875 drop")
	alice := r.launch("alice", "start", "Board", "--no-audio")
	alice.expectText("warning", "may not find this conference by its title")
	nft("delete table ip sap")
	r.awaitListing("bob", "Board")
	alice.awaitCondition("cannot-send", false)
}

func TestAnnouncementsMoveWithTheMember(t *testing.T) {
	r := emptyNetwork(t)
	alice, host := r.silent("alice", "start", "Board"), r.host("alice")
	host.Plug("wlan0", 1, "192.168.42.2/24")
	host.SetLink(false)
	alice.awaitInterface("wlan0")
	testenv.Until(t, "the directory has moved too", func() bool {
		return strings.Contains(host.Run("ip", "maddr", "show", "dev", "wlan0"), "239.255.255.255")
	})
	host.SetLink(true)
	alice.awaitInterface("eth0")
	r.awaitListing("bob", "Board")
}

func TestStreamWithALegacyTitlePlays(t *testing.T) {
	r := emptyNetwork(t)
	testenv.Start(t, r.host("studio").Command(testenv.Program(t, "ffmpeg"), "-nostdin", "-re", "-f", "lavfi", "-i", "sine=430:r=8000:d=60",
		"-af", "volume=2", "-c:a", "pcm_mulaw", "-metadata", "title=Caf\xe9", "-f", "sap", "sap://239.193.1.1:5004?ttl=1&announce_addr=239.195.255.255"))
	testenv.Until(t, "it is listed with a note", func() bool {
		return strings.Contains(r.run("bob", "sessions", "--wait", "5500ms"), "read as Windows-1252")
	})
	bob := r.launch("bob", "join", "Café", "--in", "none", "--out", r.path("heard.wav"))
	bob.recording = r.path("heard.wav")
	bob.expectText("warning", "read as Windows-1252")
	hear(only(&member{tone: 430}), bob)
}
