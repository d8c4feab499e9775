package sap

import (
	"net/netip"
	"slices"

	"github.com/ctconf/ct/internal/session"
)

// Port is the same for every group.
const Port = 9875

// An administrative scope announces on its highest address (RFC 2974, section
// 3). These two are the scopes of RFC 2365 that every site has.
var (
	localScope        = netip.MustParseAddr("239.255.255.255") // also AES67 devices
	organisationScope = netip.MustParseAddr("239.195.255.255")
	organisation      = netip.MustParsePrefix("239.192.0.0/14")

	globalScope = netip.MustParseAddr("224.2.127.254") // also ffmpeg
)

// IPv6 scopes, as in the fourth digit of a group. 0 and f are reserved.
const (
	interfaceScope6 = 0x1
	siteScope6      = 0x5
	globalScope6    = 0xe
)

func group6(scope byte) netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xff, 1: scope, 13: 2, 14: 0x7f, 15: 0xfe})
}

// Groups lists where announcers send.
func Groups() []netip.Addr {
	groups := []netip.Addr{
		localScope, organisationScope, globalScope,
		netip.MustParseAddr("224.0.0.255"), // VLC, for streams that keep to a link
		netip.MustParseAddr("224.0.0.56"),  // PulseAudio and PipeWire
	}
	for scope := byte(interfaceScope6); scope <= globalScope6; scope++ {
		groups = append(groups, group6(scope))
	}
	return groups
}

// GroupsFor returns where to announce a conference: in the scope of its media,
// and for version 1 also where a ct that reads only that version listens.
func GroupsFor(s *session.Session) []netip.Addr {
	var own, old netip.Addr
	switch media := s.Audio.Group.Addr(); {
	case media.Is6():
		own, old = group6(min(max(media.As16()[1]&0xf, interfaceScope6), globalScope6)), group6(siteScope6)
	case organisation.Contains(media):
		own, old = organisationScope, localScope
	case media.As4()[0] == 239:
		return []netip.Addr{localScope}
	default:
		return []netip.Addr{globalScope}
	}
	if s.Version > 1 {
		return []netip.Addr{own}
	}
	return slices.Compact([]netip.Addr{own, old})
}
