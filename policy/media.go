package policy

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

// channels is how many multicast groups a session has for audio.
const channels = 16

// Media is whom one member hears, and on which channels.
type Media struct {
	// Everyone is set if all may talk. Otherwise Talk lists those who are
	// heard, sorted, and includes the member itself if it may send.
	Everyone bool
	Talk     []agreement.ID
	// Send is the channel to send on, and Listen those to join, sorted.
	Send   int
	Listen []int
}

var mediaForm = form{field("talk", lua.LTString, lua.LTTable), field("send", lua.LTNumber), field("listen", lua.LTNumber, lua.LTTable)}

// HasMedia reports whether the policy calls ct.media. If not, its pass code
// says who is heard, through [Host.Bus].
func (p *Policy) HasMedia() bool { return p.frozen.media != nil }

// Media returns whom me hears. With an error, or without ct.media, that is nobody.
func (p *Policy) Media(view agreement.View, me agreement.ID) (Media, error) {
	media := Media{Listen: []int{0}}
	if !p.HasMedia() {
		return media, nil
	}
	err := p.ask(view, me, func(s *script) {
		result, _ := s.Call(s.media, s.record, lua.LString(me))
		media = s.readMedia(sandbox.Defined(s.media), result)
	})
	return media, err
}

func (s *script) readMedia(place string, v lua.LValue) Media {
	f := s.read(place, "the result of ct.media's function", v, mediaForm)
	media := Media{Listen: []int{0}}
	if talk, ok := f["talk"]; ok {
		everyone, ids := s.group(place, "talk", talk)
		if media.Everyone = everyone; !everyone {
			media.Talk = withoutNobody(ids)
		}
	}
	if send, ok := f["send"]; ok {
		media.Send = s.channel(place, send)
	}
	switch listen := f["listen"].(type) {
	case lua.LNumber:
		media.Listen[0] = s.channel(place, listen)
	case *lua.LTable:
		media.Listen = nil
		for _, item := range s.list(place, "listen", listen, channels) {
			media.Listen = append(media.Listen, s.channel(place, item))
		}
		slices.Sort(media.Listen)
		media.Listen = slices.Compact(media.Listen)
	}
	return media
}

func (s *script) channel(place string, v lua.LValue) int {
	n, ok := v.(lua.LNumber)
	if !ok || !(n >= 0 && n < channels) || n != lua.LNumber(int(n)) {
		s.FailAt(place, "a channel is a whole number from 0 to %d, not %s", channels-1, describe(v))
	}
	return int(n)
}
