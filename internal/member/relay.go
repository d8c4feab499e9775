package member

import (
	"slices"
	"strconv"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/policy"
)

// Listening returns the audio channels that this member's tools listen to, and
// whether one of them takes video. A relay fetches only those.
func (m *Member) Listening() (channels []int, video bool) {
	has := func(name string) bool {
		return slices.ContainsFunc(m.roster.peers[m.id].info.sources, func(s source) bool { return s.kind.String() == name })
	}
	if has("audio") {
		for _, word := range m.channels()[1:] {
			channel, _ := strconv.Atoi(word)
			channels = append(channels, channel)
		}
	}
	return channels, has("video")
}

// reliefTime is how long after its last complaint a relay is taken to cope. It
// complains every 2 s, and some complaints are lost.
const reliefTime = 10 * time.Second

// Pressure tells the user and the policy that a relay keeps dropping "video",
// "audio" or "control". Nobody has signed that, so it changes nothing by itself.
func (m *Member) Pressure(now time.Duration, dropped string) {
	m.now = now
	m.reliefAt = now + reliefTime
	m.Report(health.Raised(pressure, "A relay is short of bandwidth, and is dropping "+dropped+".", "Send less, such as no video or a leaner audio format, or give the relay more."))
	m.hook(policy.Pressure, "", dropped)
	m.settle()
}

func (m *Member) tickPressure() {
	if m.now >= m.reliefAt {
		m.reliefAt = Never
		m.Report(health.Cleared(pressure, "The relay has enough bandwidth again"))
	}
}
