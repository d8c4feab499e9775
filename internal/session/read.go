package session

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session/sdp"
)

// freshCopy is the remedy for damage to the lines that ct wrote.
const freshCopy = "get a fresh copy of the session file"

// ErrNewer matches the error of [Parse] and [FromDescription] for a session of
// a version that this ct does not know.
var ErrNewer = errors.New("the session needs a newer ct")

type newerError struct{ error }

func (e newerError) Unwrap() []error { return []error{e.error, ErrNewer} }

// Read reads a session file, or a plain SDP file from another tool.
func Read(path string) (*Session, error) {
	d, err := sdp.Read(path)
	if err != nil {
		return nil, err
	}
	s, err := FromDescription(d)
	if err != nil {
		return nil, textfile.InFile(path, err)
	}
	return s, nil
}

// Parse is [Read] for a file's contents.
func Parse(data []byte) (*Session, error) {
	d, err := sdp.Parse(data)
	if err != nil {
		return nil, err
	}
	return FromDescription(d)
}

// IsConference reports whether d has lines of ct's.
func IsConference(d *sdp.Description) bool {
	return slices.ContainsFunc(d.Attributes, func(a sdp.Attribute) bool { return strings.HasPrefix(a.Name, "ct-") })
}

// FromDescription returns the session on the first audio and first video
// stream of d.
func FromDescription(d *sdp.Description) (*Session, error) {
	if len(d.Media) == 0 {
		return nil, errors.New("the description has no RTP audio or video stream")
	}
	s := &Session{Title: CleanTitle(d.Title), TTL: DefaultTTL, Notes: slices.Clone(d.Notes)}
	if ttl := d.Media[0].TTL; ttl != sdp.NoTTL {
		s.TTL = ttl
	}
	conference := IsConference(d)
	var err error
	if s.Audio, err = s.firstStream(d.Media, "audio", conference); err != nil {
		return nil, err
	}
	if s.Video, err = s.firstStream(d.Media, "video", conference); err != nil {
		return nil, err
	}
	if !conference {
		s.ID = s.plainID()
		return s, nil
	}
	if s.Audio == nil {
		return nil, lineError(d.Media[0].Line, "the conference has no m=audio line; %s", freshCopy)
	}
	s.Control = offset(s.Audio.Group, 0, controlPortOffset)
	if err := s.readAttributes(d); err != nil {
		return nil, err
	}
	s.Local = s.Local || s.TTL == 0
	return s, nil
}

// plainID follows from the groups and formats alone. Relays of every release
// must agree on it, as it names the stream between sites.
func (s *Session) plainID() ID {
	var facts []string
	for _, stream := range []*Stream{s.Audio, s.Video} {
		if stream == nil {
			facts = append(facts, "<nil>")
		} else {
			facts = append(facts, fmt.Sprintf("&{%v %v}", stream.Group, stream.Formats))
		}
	}
	sum := sha256.Sum256([]byte(strings.Join(facts, " ")))
	return ID(sum[:len(s.ID)])
}

// firstStream returns the first stream of a kind with its duplicates, or nil.
func (s *Session) firstStream(media []sdp.Media, kind string, conference bool) (*Stream, error) {
	i := slices.IndexFunc(media, func(m sdp.Media) bool { return m.Kind == kind })
	if i < 0 {
		return nil, nil
	}
	first := media[i]
	stream, err := newStream(first, conference)
	if err != nil {
		return nil, lineError(first.Line, "%v", err)
	}
	for _, m := range media[i+1:] {
		if conference || first.DuplicateSet == 0 || m.DuplicateSet != first.DuplicateSet {
			continue
		}
		leg, err := newStream(m, false)
		if err == nil && 1+len(stream.Duplicates) == MaxLegs {
			err = fmt.Errorf("ct listens to at most %d copies", MaxLegs)
		}
		if err != nil {
			s.Notes = append(s.Notes, lineError(m.Line, "this duplicate is left out: %v", err).Error())
			break
		}
		stream.Duplicates = append(stream.Duplicates, leg)
	}
	return &stream, nil
}

func newStream(m sdp.Media, conference bool) (Stream, error) {
	addr, err := netip.ParseAddr(m.Host)
	if err != nil || !addr.IsMulticast() {
		return Stream{}, fmt.Errorf("this stream goes to %s, and ct needs a multicast group: send it to one such as 239.255.1.1", m.Host)
	}
	stream := Stream{Group: netip.AddrPortFrom(addr, m.Port), Formats: respelled(m.Formats, strings.ToLower)}
	for i, f := range m.Formats {
		if f.Name == "" && (conference || i == 0) {
			return Stream{}, fmt.Errorf("payload type %d has no a=rtpmap line to say what it is; was the file cut short?", f.PayloadType)
		}
	}
	switch {
	case conference && m.Kind == "audio":
		return stream, checkLayout(stream.Group)
	case conference:
	case strings.Contains(m.Protocol, "SAVP"):
		return Stream{}, errors.New("this stream is encrypted by another tool, and ct has no key for it")
	default:
		stream.Filter = m.Filter
	}
	return stream, nil
}

func (s *Session) readAttributes(d *sdp.Description) error {
	var packed []byte
	lines := map[string]int{} // where each attribute is first
	for _, a := range d.Attributes {
		name, ours := strings.CutPrefix(a.Name, "ct-")
		if !ours {
			continue
		}
		ok := true
		switch name {
		case "version":
			if s.Version, _ = strconv.Atoi(a.Value); s.Version < 1 || s.Version > Version {
				return newerError{lineError(a.Line, "the session file has version %.20q and this ct reads up to version %d: update ct", a.Value, Version)}
			}
		case "bundle":
			var err error
			packed, err = base64.StdEncoding.AppendDecode(packed, []byte(a.Value))
			ok = err == nil
		default:
			ok = s.set(name, a.Value)
		}
		if !ok { // the value is not shown, as it may be most of a secret
			return lineError(a.Line, "the value of a=%s is damaged; %s", a.Name, freshCopy)
		}
		if lines[name] == 0 {
			lines[name] = a.Line
		}
	}
	for _, name := range []string{"version", "id", "creator", "access", "policy", "policy-hash"} {
		if lines[name] == 0 {
			return lineError(d.Media[0].Line, "a=ct-%s is missing before this line; %s", name, freshCopy)
		}
	}
	ticket, passphrase := s.Secret != nil, s.passphraseCheck != nil
	fits := [...]bool{Open: !ticket && !passphrase, Ticket: !passphrase, Passphrase: passphrase && !ticket, Closed: !ticket || !passphrase}
	if !fits[s.Access] {
		return lineError(lines["access"], "%v access does not fit the other lines; %s", s.Access, freshCopy)
	}
	if s.versionAltered() {
		return lineError(lines["version"], "the session was not made with version %d; %s", s.Version, freshCopy)
	}
	if lines["bundle"] != 0 {
		bundle, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(packed)), MaxBundle))
		if err != nil || sha256.Sum256(bundle) != s.Policy.Hash {
			return lineError(lines["bundle"], "the policy that starts here does not match its hash; %s", freshCopy)
		}
		s.Policy.Bundle = bundle
	}
	return nil
}

// set takes the value of one attribute, and reports whether it is well formed.
func (s *Session) set(name, value string) (ok bool) {
	sized := func(decode func(string) ([]byte, error), size int) []byte {
		data, err := decode(value)
		ok = err == nil && len(data) == size
		return data
	}
	upTo := func(most int) int {
		n, err := strconv.Atoi(value)
		ok = err == nil && n >= 0 && n <= most
		return n
	}
	ok = true
	switch name {
	case "id":
		copy(s.ID[:], sized(hex.DecodeString, len(s.ID)))
	case "creator":
		s.Creator, ok = value, agreement.ID(value).Valid()
	case "announce":
		s.nonce = sized(hex.DecodeString, nonceSize)
	case "local":
		s.Local = true
	case "ttl":
		s.TTL = upTo(math.MaxUint8)
	case "access":
		s.Access = Access(slices.Index(accessNames, value))
		ok = s.Access >= 0
	case "secret":
		s.Secret = sized(base64.StdEncoding.DecodeString, secretSize)
	case "passphrase-check":
		s.passphraseCheck = sized(hex.DecodeString, checkSize)
	case "admit":
		s.Admitted, ok = append(s.Admitted, value), agreement.ID(value).Valid()
	case "rate":
		s.Rate = upTo(math.MaxInt32)
	case "precedence":
		s.Precedence = upTo(MaxPrecedence)
	case "policy":
		s.Policy.Name = CleanTitle(value)
	case "policy-hash":
		copy(s.Policy.Hash[:], sized(base64.StdEncoding.DecodeString, sha256.Size))
	}
	return ok
}

func lineError(line int, format string, args ...any) error {
	return &textfile.Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}
