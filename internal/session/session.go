// Package session holds what a session file says: where a conference is, under
// which policy, and who may join. The file is standard SDP with ct's own facts
// in a=ct-* lines, listed in docs/reference/sessions.md.
package session

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session/sdp"
)

// A session takes six ports and seventeen groups, counted from its audio's.
const (
	Ports    = 6  // RTP and RTCP for audio, control, relays' notices, and RTP and RTCP for video
	Channels = 16 // audio channels, a group each; video has the group after them

	controlPortOffset = 2
	noticePortOffset  = 3
	videoPortOffset   = 4
)

// Limits on a session's facts.
const (
	MaxTitle      = 120       // bytes; an announcement must fit one packet
	MaxBundle     = 256 << 10 // bytes of policy, before compression
	MaxPrecedence = 15
)

// DefaultTTL keeps a session on its own link.
const DefaultTTL = 1

// DefaultPort is the same for all, so that one firewall rule fits them. It is
// not RTP's usual 5004, which players on the same host want for themselves.
const DefaultPort = 17004

// An ID tells a session from all others.
type ID [16]byte

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// A Session is a conference, or a plain stream from another tool.
type Session struct {
	ID      ID  // for a plain stream, derived from its groups
	Version int // of the file and the protocol: 1 to [Version]; 0 for a plain stream
	Title   string
	Creator string // a member id
	TTL     int
	Local   bool // all traffic stays on loopback

	Control      netip.AddrPort // the agreement protocol's group; zero for a plain stream
	Audio, Video *Stream        // nil if absent; a conference always has audio

	Policy   Policy
	Access   Access
	Secret   []byte   // nil if open, if not yet unlocked, and in announcements
	Admitted []string // member ids that a closed session lets in without a poll

	Rate       int // kbit/s that a relay must have to spare; 0 if unstated
	Precedence int // a relay drops lower ones first

	Notes []string // what the reader assumed or passed over, for the user

	passphraseCheck []byte // set if Secret comes from a passphrase
	nonce           []byte // set by Publish
}

// A Stream is an RTP session.
type Stream struct {
	Group   netip.AddrPort
	Formats []Format // the starting one first

	// Only a plain stream has these.
	Filter     Filter   // whose packets to take from Group
	Duplicates []Stream // further legs that carry the same packets (RFC 7104); they have none themselves
}

// A Filter names the senders of a stream, or those that are not.
type Filter = sdp.Filter

// MaxLegs bounds a stream and its duplicates, each of which takes sockets.
const MaxLegs = 4

// Legs returns the stream and then its duplicates.
func (s *Stream) Legs() []Stream { return append([]Stream{*s}, s.Duplicates...) }

// RTCP returns where the stream's reports go.
func (s *Stream) RTCP() netip.AddrPort {
	return netip.AddrPortFrom(s.Group.Addr(), s.Group.Port()+1)
}

// A Policy is the one that a conference starts with.
type Policy struct {
	Name   string
	Hash   [sha256.Size]byte // of Bundle
	Bundle []byte            // nil in announcements
}

// NewPolicy pins a bundle by its hash.
func NewPolicy(name string, bundle []byte) Policy {
	return Policy{name, sha256.Sum256(bundle), bundle}
}

// New returns an open conference with a fresh id and every audio format. Its
// group must pass [CheckNewGroup].
func New(title, creator string, group netip.AddrPort) *Session {
	s := &Session{
		Version: Version,
		Title:   title,
		Creator: creator,
		TTL:     DefaultTTL,
		Control: offset(group, 0, controlPortOffset),
		Audio:   &Stream{Group: group, Formats: slices.Clone(audioFormats)},
	}
	rand.Read(s.ID[:])
	return s
}

// Clone returns a copy whose streams may be moved without moving those of s.
func (s *Session) Clone() *Session {
	clone := *s
	if s.Audio != nil {
		clone.Audio = new(*s.Audio)
	}
	if s.Video != nil {
		clone.Video = new(*s.Video)
	}
	return &clone
}

// Plain reports whether this is a stream from another tool, which has no
// control group and can only be listened to.
func (s *Session) Plain() bool { return !s.Control.IsValid() }

// Channel returns the group of audio channel n, from 0 to Channels-1.
func (s *Session) Channel(n int) netip.AddrPort { return offset(s.Audio.Group, n, 0) }

// Notices returns the group on which relays talk to each other and to members.
func (s *Session) Notices() netip.AddrPort { return offset(s.Audio.Group, 0, noticePortOffset) }

// MoveToLoopback keeps a conference on this host. Loopback carries no IPv6
// multicast, so IPv6 groups give way to IPv4 ones that follow from the id.
func (s *Session) MoveToLoopback() {
	s.Local = true
	if !s.Control.Addr().Is6() {
		return
	}
	first := netip.AddrFrom4([4]byte{239, 253, s.ID[0], s.ID[1] & 0xe0}) // the mask leaves room for a block
	s.Audio.Group = netip.AddrPortFrom(first, s.Audio.Group.Port())
	s.Control = offset(s.Audio.Group, 0, controlPortOffset)
	if s.Video != nil {
		s.Video.Group = offset(s.Audio.Group, Channels, videoPortOffset)
	}
}

// Block returns the groups of a conference whose audio is on first.
func Block(first netip.Addr) []netip.Addr {
	block := []netip.Addr{first}
	for range Channels {
		block = append(block, block[len(block)-1].Next())
	}
	return block
}

func offset(group netip.AddrPort, addresses int, ports uint16) netip.AddrPort {
	return netip.AddrPortFrom(Block(group.Addr())[addresses], group.Port()+ports)
}

// CleanTitle returns title as one printable line of at most MaxTitle bytes.
func CleanTitle(title string) string {
	title = strings.TrimFunc(textfile.Printable(title), textfile.IsBlank)
	if len(title) > MaxTitle {
		end := MaxTitle
		for !utf8.RuneStart(title[end]) {
			end--
		}
		title = strings.TrimFunc(title[:end], textfile.IsBlank)
	}
	return title
}
