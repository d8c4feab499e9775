package mcast

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
)

// A Guide keeps Conns on a link that is chosen elsewhere. Listeners play only
// what comes from the address of a member's control socket, so its media sockets
// must not choose for themselves. They do so only until the first Lead.
type Guide struct {
	link atomic.Pointer[Link] // its name and address

	mutex sync.Mutex
	conns []*Conn
}

// Lead moves the Conns, and those opened later, to an interface and one of its
// addresses. It may be repeated at no cost.
func (g *Guide) Lead(name string, addr netip.Addr) {
	link := &Link{Name: name, Addr: addr}
	if last := g.link.Swap(link); last != nil && *last == *link {
		return
	}
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for _, c := range g.conns {
		c.follow()
	}
}

func (g *Guide) leads() bool { return g != nil && g.link.Load() != nil }

func (g *Guide) choose(links []Link) (Link, bool) {
	if g.leads() {
		want := g.link.Load()
		if i := slices.IndexFunc(links, func(l Link) bool { return l.Name == want.Name && l.Addr == want.Addr }); i >= 0 {
			return links[i], true
		}
	}
	return Link{}, false
}

func (g *Guide) add(c *Conn) {
	if g == nil {
		return
	}
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.conns = append(g.conns, c); g.leads() {
		c.follow() // it may have moved on since c picked its link
	}
}

func (g *Guide) remove(c *Conn) {
	if g == nil {
		return
	}
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.conns = slices.DeleteFunc(g.conns, func(other *Conn) bool { return other == c })
}
