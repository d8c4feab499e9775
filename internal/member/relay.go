package member

import (
	"slices"
	"strconv"
	"time"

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

// Pressure tells the user and the policy that a relay keeps dropping "video",
// "audio" or "control". Nobody has signed that, so it changes nothing by itself.
func (m *Member) Pressure(now time.Duration, dropped string) {
	m.now = now
	m.emit(Warning{Text: "A relay is short of bandwidth, and is dropping " + dropped})
	m.hook(policy.Pressure, "", dropped)
	m.settle()
}
