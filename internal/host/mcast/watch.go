package mcast

import (
	"fmt"
	"net"
	"sync"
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
		for attached, seen := true, ""; ; {
			select {
			case <-stopping:
				return
			case <-time.After(watchInterval):
			}
			if state := networkState(); state != seen || !attached {
				attached, seen = c.follow(attached), state
			} else {
				awaitNews()
			}
		}
	})
	return func() {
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

// follow rejoins if the link has come back, changed or been bettered, and
// reports whether the sockets are now on a live link.
func (c *Conn) follow(attached bool) bool {
	links, err := Links(c.group.Addr())
	if err != nil {
		return attached
	}
	current := c.sender.Load().link
	next, ok := successor(current, links, c.options.Interface != "")
	if ok && attached && next == current {
		return true
	}
	if !ok || c.attach(next) != nil {
		c.trouble.down(current)
		return false
	}
	c.trouble.rejoined(next)
	return true
}

// successor chooses from links, best first, the one to use after current. It
// never steps down to a worse kind: a conference does not move into a VPN or a
// container bridge because the Wi-Fi dropped.
func successor(current Link, links []Link, pinned bool) (Link, bool) {
	var next Link
	for _, link := range links {
		if link == current || link.Name == current.Name && next.Name == "" {
			next = link
		}
	}
	if next.Name != "" && (pinned || links[0].Kind >= next.Kind) {
		return next, true
	}
	if pinned || len(links) == 0 || links[0].Kind > current.Kind {
		return Link{}, false
	}
	return links[0], true
}
