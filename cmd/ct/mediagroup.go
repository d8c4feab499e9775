package main

import (
	"fmt"
	"net/netip"
	"sync"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/rtpmedia"
)

// A mediaGroup is a media tool's socket, which can say where it is and what is
// wrong with it.
type mediaGroup struct {
	*mcast.Conn
	group   netip.AddrPort
	options mcast.Options

	mutex  sync.Mutex
	report func(health.Change)
	early  health.Board // raised before there was a report
}

func openMediaGroup(group netip.AddrPort, options mcast.Options) (rtpmedia.Group, error) {
	g := &mediaGroup{group: group, options: options}
	g.report = func(change health.Change) { g.early.Apply(change) }
	options.Health = func(change health.Change) {
		g.mutex.Lock()
		defer g.mutex.Unlock()
		g.report(change)
	}
	var err error
	if g.Conn, err = mcast.Open(group, options); err != nil {
		return nil, err
	}
	return g, nil
}

// Watch has the socket's conditions reported, those raised so far first.
func (g *mediaGroup) Watch(report func(health.Change)) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.report = report
	for _, condition := range g.early.Conditions() {
		report(health.Change{Condition: condition})
	}
}

// Place names the group, the interface and any sender that it is limited to.
func (g *mediaGroup) Place() string {
	senders := ""
	switch sources := g.options.Sources; {
	case len(sources) == 1 && !g.options.Exclude:
		senders = fmt.Sprintf(", only from %v", sources[0])
	case len(sources) > 0:
		senders = ", with a source filter"
	}
	return fmt.Sprintf("%v (interface %s%s)", g.group, g.Interface(), senders)
}
