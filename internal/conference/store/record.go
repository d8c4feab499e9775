package store

import (
	"cmp"
	"time"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A Record is all that is kept of one session.
type Record struct {
	Name   string    // the user's
	Joined time.Time // when the last sitting began here
	// Session has no secret. One that came from an announcement or an invitation
	// has no list of members either.
	Session *session.Session
	// Ticket is the secret, if the user has no other way back in.
	Ticket []byte
	Kept   member.Kept
}

// Title returns the latest title.
func (r *Record) Title() string { return cmp.Or(session.CleanTitle(r.Kept.Title), r.Session.Title) }

// Rejoin returns the session to join without its file, with the ticket if one
// is held.
func (r *Record) Rejoin() *session.Session {
	s := r.Session.Clone()
	s.Secret = r.Ticket
	return s
}

// CanRejoin reports whether [Record.Rejoin] lets the user in, at most after
// asking for a passphrase.
func (r *Record) CanRejoin() bool { return !r.Rejoin().NeedsTicket() }

// keep takes the member's latest. The first policy's source makes a session
// whole that came without it, so that it can meet again with nobody who has the
// file. A closed one would still lack its first members.
func (r *Record) keep(kept member.Kept) {
	r.Kept = kept
	if s := r.Session; s.Policy.Bundle == nil && s.Access != session.Closed {
		if policy := session.NewPolicy(s.Policy.Name, kept.Policy); policy.Hash == s.Policy.Hash {
			s.Policy = policy
		}
	}
}
