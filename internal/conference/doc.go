// Package conference is where the parts of ct meet: the agreement protocol,
// the policy, the media tools and the user.
//
// It has two layers. A [Member] has no sockets, clock or goroutines: datagrams,
// bus messages, commands and the time go in, and datagrams, bus messages,
// events and a deadline come out. A [Conference] is the one loop that owns a
// Member and joins it to the network, the bus and the audio tool.
//
// The screen, the JSON lines and the simulator all give the same [Command]s
// and read the same [Event]s.
package conference

import "github.com/ctconf/ct/agreement"

// The protocol's words, for callers that know only this package.
type (
	ID    = agreement.ID
	Value = agreement.Value
	Vars  = agreement.Vars
	Tally = agreement.Tally
)
