package main

import (
	"net/netip"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/member"
)

// memberGuide keeps a media tool's sockets on the link of the member on a bus, for
// as long as the process lives. Call it before the tool says hello, so that it
// hears the answer. It returns nil if there is no such bus, which the tool reports.
func memberGuide(number int) *mcast.Guide {
	bus, err := confbus.Open(number)
	if err != nil {
		return nil
	}
	guide := new(mcast.Guide)
	go func() {
		for {
			message, err := bus.Receive()
			if err != nil {
				return
			}
			if message.Verb != member.VerbLink || len(message.Args) < 2 {
				continue
			}
			if addr, err := netip.ParseAddr(message.Args[1]); err == nil {
				guide.Lead(message.Args[0], addr)
			}
		}
	}()
	return guide
}
