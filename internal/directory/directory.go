// Package directory is how people find conferences and each other on a network.
// It puts packages sap and invite on sockets: [Browse] for someone who is
// looking, [Attend] for a member of a conference.
package directory

import (
	"crypto/ed25519"
	"net/netip"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/session"
)

// CallPort carries invitations and solicitations, on the groups that SAP uses
// for the local scope. It lies just below a conference's default ports, so that
// one firewall rule covers both.
const CallPort = session.DefaultPort - 2

var (
	calls4 = netip.AddrPortFrom(netip.MustParseAddr("239.255.255.255"), CallPort)
	calls6 = netip.AddrPortFrom(netip.MustParseAddr("ff05::2:7ffe"), CallPort)
)

// solicitation asks conferences to announce themselves now.
const solicitation = "ct sessions 1\n"

// Options say who is using the directory, and where.
type Options struct {
	Interface string
	Local     bool // use loopback only

	// Groups are where a Browser listens besides the usual ones: the highest
	// addresses of the scopes that a site has set up for itself.
	Groups []netip.Addr

	// Name and Key are the user's. Without a Key, nobody can invite them.
	Name string
	Key  ed25519.PrivateKey

	// Guide, if set, keeps an Attendee on the network that its conference is on.
	Guide *mcast.Guide
	// Health, if set, is told of an Attendee's faults, from any goroutine.
	Health func(health.Change)
}
