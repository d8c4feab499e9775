package sap

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/sdp"
)

const (
	// claimLifetime lets four announcements in a row be lost.
	claimLifetime = 6 * interval

	// maxClaims leaves room for the announcers of a changing conference.
	maxClaims = 8

	// maxSignedPayload is three times what a conference with video needs.
	maxSignedPayload = 2 << 10
)

// A claim is what one key says about a conference. Only that key can change or
// withdraw it.
type claim struct {
	signer      agreement.ID
	sequence    uint64
	heirs       []agreement.ID
	description *sdp.Description
	source      netip.Addr
	heard       time.Time
	withdrawn   bool // kept, so that a replay cannot revive it
}

// A conference is listed as its holder describes it. The creator's claim always
// holds, and otherwise one that the last holder named. Failing both, the first
// heard does. The id vouches for the creator, group, policy and access, so those
// are the same in every claim.
type conference struct {
	creator agreement.ID
	source  netip.Addr     // of the first claim, for maxPerSource
	claims  []*claim       // in the order first heard
	holder  *claim         // nil if all are withdrawn
	heirs   []agreement.ID // named by the last holder that was itself entitled
}

func (d *Directory) receiveSigned(now time.Time, from netip.Addr, p packet) error {
	if len(p.payload) > maxSignedPayload {
		return tooLarge(maxSignedPayload)
	}
	a, ok := verify(p)
	if !ok {
		return errors.New("its signature is wrong, so it is forged or damaged")
	}
	description, err := sdp.Parse(p.payload)
	if err != nil {
		return err
	}
	s, err := session.FromDescription(description)
	if err != nil {
		return err
	}
	if !s.Published() {
		return errors.New("its id does not fit what it says, so it is forged")
	}
	c := d.conferences[s.ID]
	if c == nil {
		if err := d.roomForConference(from); err != nil {
			return err
		}
		c = &conference{creator: agreement.ID(s.Creator), source: from}
		if d.conferences == nil {
			d.conferences = map[session.ID]*conference{}
		}
		d.conferences[s.ID] = c
	}
	c.take(claim{a.signer(), a.Sequence, a.heirs(), description, from, now, p.deletion})
	return nil
}

func (d *Directory) roomForConference(from netip.Addr) error {
	count := 0
	for _, c := range d.conferences {
		if c.source == from {
			count++
		}
	}
	return room(len(d.conferences), count)
}

func (c *conference) take(news claim) {
	i := slices.IndexFunc(c.claims, func(old *claim) bool { return old.signer == news.signer })
	switch {
	case i >= 0 && news.sequence <= c.claims[i].sequence:
		return
	case i >= 0:
		*c.claims[i] = news
	case len(c.claims) < maxClaims:
		c.claims = append(c.claims, &news)
	default:
		spare := slices.IndexFunc(c.claims, func(old *claim) bool {
			return old != c.holder && !c.entitled(old) && (old.withdrawn || c.entitled(&news))
		})
		if spare < 0 {
			return
		}
		c.claims = append(slices.Delete(c.claims, spare, spare+1), &news)
	}
	c.elect()
}

func (c *conference) expire(now time.Time) {
	c.claims = slices.DeleteFunc(c.claims, func(old *claim) bool { return now.Sub(old.heard) > claimLifetime })
	c.elect()
}

func (c *conference) entitled(to *claim) bool {
	return to.signer == c.creator || slices.Contains(c.heirs, to.signer)
}

// rank is lowest for the claim that should hold.
func (c *conference) rank(of *claim) int {
	switch {
	case of.signer == c.creator:
		return 0
	case c.entitled(of) && of == c.holder:
		return 1
	case c.entitled(of):
		return 2
	}
	return 3
}

func (c *conference) elect() {
	if c.holder != nil && (c.heirs == nil || c.entitled(c.holder)) {
		c.heirs = c.holder.heirs // also those that its withdrawal names
	}
	var best *claim
	for _, candidate := range c.claims {
		if !candidate.withdrawn && (best == nil || c.rank(candidate) < c.rank(best)) {
			best = candidate
		}
	}
	c.holder = best
}
