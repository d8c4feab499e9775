package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/host/sockbuf"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/rtpmedia"
)

// mediaFlags are the flags that ct audio and ct gate share.
type mediaFlags struct {
	bus   int
	iface string
	local bool
}

func (f *mediaFlags) register(cmd *cobra.Command) {
	busFlag(cmd, &f.bus)
	ifaceFlag(cmd, &f.iface)
	cmd.Flags().BoolVar(&f.local, "local", false, "keep to the loopback interface, whatever the session file says")
}

// stream describes a session's "audio" or "video" to a media tool.
func (f *mediaFlags) stream(s *session.Session, kind string) (rtpmedia.Stream, error) {
	if !s.Plain() && (f.local || f.memberIsLocal(s)) {
		s.MoveToLoopback()
	}
	media := s.Audio
	options := mcast.Options{Local: f.local || s.Local, TTL: s.TTL, DSCP: mcast.DSCPVoice}
	if !s.Plain() && !options.Local {
		options.Guide = memberGuide(f.bus)
	}
	if kind == "video" {
		media, options.DSCP, options.ReceiveBuffer = s.Video, mcast.DSCPVideo, sockbuf.Burst
	}
	if media == nil {
		return rtpmedia.Stream{}, fmt.Errorf("the session has no %s; ct inspect shows what it has", kind)
	}
	stream := rtpmedia.Stream{Plain: s.Plain(), Formats: mediaFormats(*media)}
	for _, leg := range media.Duplicates {
		stream.Duplicates = append(stream.Duplicates, mediaFormats(leg))
	}
	legs, ifaces := media.Legs(), strings.Split(f.iface, ",")
	if len(ifaces) > len(legs) {
		return rtpmedia.Stream{}, usagef("--iface names %d interfaces, but the stream has not that many legs in an a=group:DUP line", len(ifaces))
	}
	stream.Open = func(socket rtpmedia.Socket) (rtpmedia.Group, error) {
		leg, options := legs[socket.Leg], options
		group := leg.Group
		if media == s.Audio && socket.Channel > 0 {
			group = s.Channel(socket.Channel)
		}
		if socket.RTCP {
			group = netip.AddrPortFrom(group.Addr(), group.Port()+1)
		}
		options.Interface, options.SendOnly = ifaces[min(socket.Leg, len(ifaces)-1)], socket.SendOnly
		options.Sources, options.Exclude = leg.Filter.Sources, leg.Filter.Exclude
		return openMediaGroup(group, options)
	}
	if s.Private() {
		h, err := home.Open()
		if err != nil {
			return rtpmedia.Stream{}, err
		}
		stream.Key = func() ([]byte, error) { return readMediaKey(h.MediaKeyPath(s.ID, f.bus)) }
	}
	return stream, nil
}

func mediaFormats(stream session.Stream) (formats []rtpmedia.Format) {
	for _, format := range stream.Formats {
		formats = append(formats, rtpmedia.Format(format))
	}
	return formats
}

// memberIsLocal reports whether the member on the bus keeps to loopback, as it
// does with --via, although the user's file does not say so.
func (f *mediaFlags) memberIsLocal(s *session.Session) bool {
	h, err := home.Open()
	if err != nil {
		return false
	}
	joined, err := session.Read(h.SessionPath(s.ID, f.bus))
	return err == nil && joined.Local
}

func readMediaKey(path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no key in %s; run the tool as the same user and with the same CT_HOME as ct join", path)
	}
	if err != nil {
		return nil, err
	}
	key, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil {
		return nil, fmt.Errorf("the key in %s is damaged; leave the conference and join again", path)
	}
	return key, nil
}
