package mcast

import (
	"slices"
	"time"
)

// patience is how long a Conn waits for its own network before it tries an
// unrelated one. It outlasts a replugged cable or a change of access point.
const patience = 10 * time.Second

// A course is what decides which link a Conn uses.
type course struct {
	home    Link // where the others are known to be
	current Link
	pinned  bool          // to home's interface
	heard   bool          // another host has been, on current
	down    time.Duration // how long the Conn has had no link
}

// next chooses from links, which come best first. It never steps down to a worse
// kind: a conference does not move into a VPN or a container bridge because the
// Wi-Fi dropped.
func (c course) next(links []Link) (Link, bool) {
	links = slices.DeleteFunc(slices.Clone(links), func(l Link) bool {
		return l.Name != c.home.Name && (c.pinned || l.Kind > c.home.Kind)
	})
	current := func(l Link) bool { return l == c.current }
	own := func(l Link) bool { return l.Name == c.home.Name }
	for _, suits := range []func(Link) bool{
		func(l Link) bool { return l.Kind < c.home.Kind }, // it started without a real network
		func(l Link) bool { return current(l) && own(l) && l.beside(c.home) },
		// A stand-in that has proved itself stays if the system prefers it, as it does a cable to Wi-Fi.
		func(l Link) bool { return l.beside(c.home) && (own(l) || current(l) && c.heard) },
		func(l Link) bool { return l.beside(c.home) && current(l) },
		func(l Link) bool { return l.beside(c.home) },
		func(l Link) bool { return current(l) && (own(l) || c.heard) },
		own,
		current,
		func(Link) bool { return c.down >= patience },
	} {
		if i := slices.IndexFunc(links, suits); i >= 0 {
			return links[i], true
		}
	}
	return Link{}, false
}

// homeAfter returns the home of a Conn that has moved to link.
func (c course) homeAfter(link Link) Link {
	if link.Kind < c.home.Kind || link.Name == c.home.Name && !link.Addr.IsLinkLocalUnicast() {
		return link
	}
	return c.home
}
