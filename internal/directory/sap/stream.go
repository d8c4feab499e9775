package sap

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/sdp"
)

// A stream is dropped after ten of its periods, as in the RFC. The RFC's floor
// of an hour holds only until the period is known, so that a killed ffmpeg is
// not listed for that long.
const (
	periodsToLive = 10
	minLifetime   = time.Minute
	maxLifetime   = time.Hour
	minPeriod     = time.Second // a shorter gap is one packet heard twice
)

// A stream is an unsigned announcement. Only its own source address can change
// or delete it.
type stream struct {
	Entry
	hash       uint16
	conference session.ID // if it is a session file that another tool announces
	heard      time.Time
	period     time.Duration // the longest gap seen
}

func (s *stream) expired(now time.Time) bool {
	lifetime := maxLifetime
	if s.period >= minPeriod {
		lifetime = min(max(periodsToLive*s.period, minLifetime), maxLifetime)
	}
	return now.Sub(s.heard) > lifetime
}

// editedBy reports whether d is this session, or a new version of it. The o=
// line alone cannot tell: ffmpeg gives all its streams the same one, and so does
// PulseAudio to those that start in the same second.
func (s *stream) editedBy(d *sdp.Description) bool {
	was, is := s.Description.Origin, d.Origin
	revised := was.Version != is.Version
	was.Version = is.Version
	return was == is && (revised || sameGroup(s.Description, d))
}

func sameGroup(a, b *sdp.Description) bool {
	return a.Media[0].Host == b.Media[0].Host && a.Media[0].Port == b.Media[0].Port
}

func (d *Directory) receiveStream(now time.Time, from netip.Addr, p packet) error {
	description, err := sdp.Parse(p.payload)
	if err != nil {
		return err
	}
	if len(description.Media) == 0 {
		return fmt.Errorf("%.60q has no RTP audio or video", description.Title)
	}
	var id session.ID
	if session.IsConference(description) {
		s, err := session.FromDescription(description)
		if err != nil || s.Published() { // only its signed announcement counts
			return err
		}
		id = s.ID
	}
	var found *stream
	count := 0
	for _, s := range d.streams {
		if s.Source != from {
			continue
		}
		count++
		if s.editedBy(description) && (found == nil || sameGroup(s.Description, description)) {
			found = s
		}
	}
	if found == nil {
		if err := room(len(d.streams), count); err != nil {
			return err
		}
		d.streamCount++
		found = &stream{Entry: Entry{Key: fmt.Sprint("stream ", d.streamCount), Source: from}, heard: now}
		d.streams = append(d.streams, found)
	}
	found.Description, found.hash, found.conference = description, p.hash, id
	found.period, found.heard = max(found.period, now.Sub(found.heard)), now
	return nil
}

// deleteStream takes a deletion, which should carry just the o= line but often
// has the whole description.
func (d *Directory) deleteStream(from netip.Addr, p packet) {
	origin, hasOrigin := sdp.FindOrigin(p.payload)
	whole, err := sdp.Parse(p.payload)
	d.streams = slices.DeleteFunc(d.streams, func(s *stream) bool {
		if s.Source != from || hasOrigin && s.Description.Origin != origin {
			return false
		}
		if err == nil && len(whole.Media) > 0 {
			return sameGroup(s.Description, whole)
		}
		return s.hash == p.hash || hasOrigin && p.hash == 0
	})
}
