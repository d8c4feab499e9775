package mcast

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// watchInterval bounds how long a member stays deaf after its link returns,
// and how often it looks.
const watchInterval = time.Second

// watch follows the link in the background, until stop is called.
func (c *Conn) watch() (stop func()) {
	awaitNews, cancelNews := networkNews()
	stopping := make(chan struct{})
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for seen := ""; ; {
			select {
			case <-stopping:
				return
			case <-time.After(watchInterval):
			}
			if state := networkState(); state != seen || !c.attached() {
				seen = state
				c.follow()
			} else {
				awaitNews()
			}
		}
	})
	c.options.Guide.add(c)
	return func() {
		c.options.Guide.remove(c)
		close(stopping)
		cancelNews()
		watcher.Wait()
	}
}

// networkState changes whenever [Links] might. It takes two requests to the
// system, where Links takes one for each interface.
func networkState() string {
	interfaces, _ := net.Interfaces()
	addrs, _ := net.InterfaceAddrs()
	return fmt.Sprint(interfaces, addrs)
}

// A position is where a Conn stands among the links.
type position struct {
	mutex     sync.Mutex // held through a move
	home      Link
	downSince time.Time   // zero while attached
	misplaced atomic.Bool // its guide is on a link that is down
	unproven  atomic.Bool // it has left home's interface, and heard no other host since
}

func (c *Conn) attached() bool {
	c.position.mutex.Lock()
	defer c.position.mutex.Unlock()
	return c.position.downSince.IsZero()
}

// follow rejoins if the link has come back, changed or been bettered.
func (c *Conn) follow() {
	p := &c.position
	p.mutex.Lock()
	defer p.mutex.Unlock()
	links, err := Links(c.group.Addr())
	if err != nil {
		return
	}
	attached, guide := p.downSince.IsZero(), c.options.Guide
	// The socket for a group of link scope is bound to its first interface.
	scoped := c.group.Addr().Is6() && c.group.Addr().IsLinkLocalMulticast()
	course := course{home: p.home, current: c.Link(), pinned: c.options.Interface != "" || scoped, heard: !p.unproven.Load()}
	if !attached {
		course.down = time.Since(p.downSince)
	}
	next, ok := course.next(links)
	if guide.leads() {
		next, ok = guide.choose(links)
		if !ok { // it may have started on another, where nothing is to be sent
			p.misplaced.Store(true)
			course.current = *guide.link.Load()
		}
	}
	if ok && attached && next == course.current {
		return
	}
	if !ok || !slices.Contains(links, course.current) {
		c.trouble.down(course.current)
	}
	if ok && c.attach(next) != nil {
		ok = false
		c.trouble.down(next)
	}
	if !ok {
		p.downSince = cmp.Or(p.downSince, time.Now())
		return
	}
	p.home, p.downSince = course.homeAfter(next), time.Time{}
	away := next.Name != p.home.Name && !guide.leads()
	if away && !next.beside(p.home) {
		c.trouble.astray(p.home, next)
	} else {
		c.trouble.rejoined(next)
	}
	p.unproven.Store(away)
	p.misplaced.Store(false)
}

// prove notes that a datagram has come by the link in use.
func (c *Conn) prove(from netip.Addr) {
	if p := &c.position; p.unproven.Load() && from != c.Addr() && p.unproven.Swap(false) {
		c.trouble.found(c.Link())
	}
}
