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

// A Client is a running conference, as a user interface sees it. Its methods
// may be called from any goroutine, and return at once after the end.
type Client interface {
	// Do carries out a command. The error is a sentence for the user.
	Do(Command) error
	// Events delivers what happens, and is closed at the end.
	Events() <-chan Event
	// Stale delivers one signal when the last snapshot is out of date, and no
	// more until the next has been taken.
	Stale() <-chan struct{}
	// Snapshot returns the present state. It costs time in proportion to the
	// roster, so take a few a second at most.
	Snapshot() Snapshot
}
