// Package member is one participant of a conference, as a state machine. It is
// where the agreement protocol, the policy, the media tools and the user meet.
//
// A [Member] has no sockets, files, clock or goroutines: datagrams, bus
// messages, commands and the time go in, and datagrams, bus messages, events
// and a deadline come out. Package conference runs one on a real network, and
// package sim runs many in virtual time.
//
// The screen, the JSON lines and the simulator all give the same [Command]s,
// and read the same [Event]s and [Snapshot].
package member

import "github.com/ctconf/ct/agreement"

// The protocol's words, for callers that know only this package.
type (
	ID    = agreement.ID
	Value = agreement.Value
	Vars  = agreement.Vars
	Tally = agreement.Tally
)
