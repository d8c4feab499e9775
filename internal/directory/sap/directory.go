package sap

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/sdp"
)

// Limits on a directory. Conferences and other tools' streams each have their
// own, and a full directory drops newcomers, so a flood displaces nothing.
const (
	maxEntries   = 1000
	maxPerSource = 200 // a large audio device announces 128 streams

	// maxPacketRate, a second and from each source, bounds what one sender can
	// cost in signature checks and decompression.
	maxPacketRate = 2 * maxPerSource
)

// An Entry is an announced session.
type Entry struct {
	// Key stays the same while the session is edited.
	Key         string
	Description *sdp.Description
	// Source is the address of the announcer.
	Source netip.Addr
	// Signed is set for a conference that its members announce.
	Signed bool
}

// A Directory holds the sessions that are being announced. The zero value is
// an empty one.
type Directory struct {
	conferences map[session.ID]*conference
	streams     []*stream
	streamCount int // ever, for keys
	budgets     map[netip.Addr]*rate.Limiter
	omissions   []omission
}

// Receive takes a packet, which it does not keep. One that is malformed,
// forged or over a limit is dropped, and shows in [Directory.Omissions].
func (d *Directory) Receive(now time.Time, from netip.Addr, data []byte) {
	if err := d.receive(now, from, data); err != nil {
		d.omit(now, from, err)
	}
}

func (d *Directory) receive(now time.Time, from netip.Addr, data []byte) error {
	if !d.affordable(now, from) {
		return errTooFast
	}
	p, err := parsePacket(data)
	switch {
	case err != nil:
		return err
	case claimsSignature(p):
		return d.receiveSigned(now, from, p)
	case p.deletion:
		d.deleteStream(from, p)
		return nil
	}
	return d.receiveStream(now, from, p)
}

// room reports whether a session may be added to total, of which fromSource
// have its address.
func room(total, fromSource int) error {
	switch {
	case fromSource >= maxPerSource:
		return errSourceFull
	case total >= maxEntries:
		return errFull
	}
	return nil
}

func (d *Directory) affordable(now time.Time, from netip.Addr) bool {
	if d.budgets == nil || len(d.budgets) > 2*maxEntries {
		d.budgets = map[netip.Addr]*rate.Limiter{}
	}
	if d.budgets[from] == nil {
		d.budgets[from] = rate.NewLimiter(maxPacketRate, maxPacketRate)
	}
	return d.budgets[from].AllowN(now, 1)
}

// Entries drops what has run out, and returns the rest by title.
func (d *Directory) Entries(now time.Time) []Entry {
	var entries []Entry
	for id, c := range d.conferences {
		c.expire(now)
		if len(c.claims) == 0 {
			delete(d.conferences, id)
		} else if c.holder != nil {
			entries = append(entries, Entry{id.String(), c.holder.description, c.holder.source, true})
		}
	}
	d.streams = slices.DeleteFunc(d.streams, func(s *stream) bool { return s.expired(now) })
	for _, s := range d.streams {
		if d.conferences[s.conference] == nil { // else it is a copy with the signature taken off
			entries = append(entries, s.Entry)
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(strings.ToLower(a.Description.Title), strings.ToLower(b.Description.Title)), cmp.Compare(a.Key, b.Key))
	})
	return entries
}
