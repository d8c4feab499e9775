package sap

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/session"
)

const (
	// omissionLifetime is three periods of an AES67 device, the slowest in common use.
	omissionLifetime = 90 * time.Second

	// maxOmissions of each kind are named. More would bury the list itself.
	maxOmissions = 4
)

// A limitError says that an announcement was dropped for want of room.
type limitError string

func (e limitError) Error() string { return string(e) }

var (
	errFull       = limitError(fmt.Sprintf("more than %d sessions are announced", maxEntries))
	errSourceFull = limitError(fmt.Sprintf("it announces more than %d sessions", maxPerSource))
	errTooFast    = limitError(fmt.Sprintf("it sends more than %d announcements a second", maxPacketRate))
)

// An omission is the latest reason for leaving out something from one address.
type omission struct {
	name  string // of its condition
	from  netip.Addr
	cause error
	heard time.Time
}

// The conditions that a Directory raises.
const (
	unreadable = "bad-announcement"
	overLimit  = "directory-full"
	newer      = "newer-session"
)

func (d *Directory) omit(now time.Time, from netip.Addr, cause error) {
	news := omission{unreadable, from, cause, now}
	if _, limit := errors.AsType[limitError](cause); limit {
		news.name = overLimit
	} else if errors.Is(cause, session.ErrNewer) {
		news.name, news.from = newer, netip.Addr{} // one remedy serves them all
	}
	d.expireOmissions(now)
	count := 0
	for i, old := range d.omissions {
		if old.name != news.name {
			continue
		}
		if old.from == news.from {
			d.omissions[i] = news
			return
		}
		count++
	}
	if count < maxOmissions {
		d.omissions = append(d.omissions, news)
	}
}

func (d *Directory) expireOmissions(now time.Time) {
	d.omissions = slices.DeleteFunc(d.omissions, func(o omission) bool { return now.Sub(o.heard) > omissionLifetime })
}

// Omissions says what has lately been announced but is not listed, and why.
func (d *Directory) Omissions(now time.Time) (list []health.Condition) {
	d.expireOmissions(now)
	for _, o := range d.omissions {
		c := health.Condition{Name: o.name, Subject: o.from.String()}
		switch o.name {
		case newer:
			c.Subject = ""
			c.Cause = fmt.Sprintf("A conference is announced with a session version above %d, which this ct cannot join.", session.Version)
			c.Remedy = "To join it, update ct."
		case overLimit:
			c.Cause = fmt.Sprintf("Some announcements from %v are not listed, as %v.", o.from, o.cause)
			c.Remedy = "Join a missing session by its SDP file, or stop the flood."
		default:
			c.Cause = fmt.Sprintf("An announcement from %v is not listed (%v).", o.from, o.cause)
			c.Remedy = "If you need it, mend it at the sender."
		}
		list = append(list, c)
	}
	return list
}
