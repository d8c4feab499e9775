package session

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/session/sdp"
)

// A Format is what a payload type stands for. Its Name is in lower case.
type Format = sdp.Format

// audioFormats all appear in every conference, so that a poll can switch to
// any. Opus is not last, since ffmpeg takes the channel count from the last.
var audioFormats = []Format{
	{PayloadType: 0, Name: "pcmu", Rate: 8000, Channels: 1},
	{PayloadType: 8, Name: "pcma", Rate: 8000, Channels: 1},
	{PayloadType: 5, Name: "dvi4", Rate: 8000, Channels: 1},
	{PayloadType: 3, Name: "gsm", Rate: 8000, Channels: 1},
	{PayloadType: 111, Name: "opus", Rate: 48000, Channels: 2},
	{PayloadType: 96, Name: "l16", Rate: 48000, Channels: 1},
	{PayloadType: 97, Name: "l24", Rate: 48000, Channels: 1},
}

// videoFormats use 96, the type that ffmpeg and GStreamer send by default.
var videoFormats = []Format{
	{PayloadType: 96, Name: "h264", Rate: 90000, Params: "packetization-mode=1"},
	{PayloadType: 96, Name: "h265", Rate: 90000},
	{PayloadType: 96, Name: "vp8", Rate: 90000},
	{PayloadType: 96, Name: "vp9", Rate: 90000},
	{PayloadType: 96, Name: "av1", Rate: 90000},
	{PayloadType: 26, Name: "jpeg", Rate: 90000},
}

// AudioNames lists the formats that [Stream.Prefer] takes in a new conference.
func AudioNames() []string { return names(audioFormats) }

// VideoNames lists the formats that [Session.AddVideo] takes.
func VideoNames() []string { return names(videoFormats) }

// Prefer makes the named format the starting one.
func (s *Stream) Prefer(name string) error {
	i, err := find(s.Formats, name)
	if err != nil {
		return err
	}
	s.Formats = slices.Concat(s.Formats[i:i+1], s.Formats[:i], s.Formats[i+1:])
	return nil
}

// AddVideo gives a conference a video stream in the named format.
func (s *Session) AddVideo(name string) error {
	i, err := find(videoFormats, name)
	if err != nil {
		return err
	}
	s.Video = &Stream{Group: offset(s.Audio.Group, Channels, videoPortOffset), Formats: []Format{videoFormats[i]}}
	return nil
}

func find(formats []Format, name string) (int, error) {
	i := slices.Index(names(formats), strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("unknown format %q: use one of %s", name, strings.Join(names(formats), ", "))
	}
	return i, nil
}

func names(formats []Format) []string {
	var list []string
	for _, f := range formats {
		list = append(list, f.Name)
	}
	return list
}

// respelled returns a copy of formats with spell applied to the names.
func respelled(formats []Format, spell func(string) string) []Format {
	formats = slices.Clone(formats)
	for i := range formats {
		formats[i].Name = spell(formats[i].Name)
	}
	return formats
}

// registeredName spells a format as IANA does. Case should not matter in SDP,
// but to some tools it does.
func registeredName(name string) string {
	if name == "opus" {
		return name
	}
	return strings.ToUpper(name)
}
