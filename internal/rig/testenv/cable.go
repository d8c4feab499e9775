package testenv

import (
	"fmt"
	"strconv"
)

// Plug gives the host another interface, on a segment and with an address such as
// 192.168.42.2/24. The routing table prefers it to eth0 for multicast.
func (h *Host) Plug(name string, segment int, address string) {
	h.t.Helper()
	port := h.port + name
	h.network.switches.Run("ip", "link", "add", port, "type", "veth", "peer", "name", name, "netns", strconv.Itoa(h.pid))
	h.network.connect(port, segment)
	h.Run("ip", "addr", "add", address, "dev", name)
	h.Run("ip", "link", "set", name, "up")
	h.Run("ip", "route", "replace", "224.0.0.0/4", "dev", name)
}

// connect plugs a port into a segment, which it makes if need be.
func (n *Network) connect(port string, segment int) {
	n.switches.t.Helper()
	bridge := fmt.Sprintf("br%d", segment)
	if !n.segments[segment] {
		n.segments[segment] = true
		n.switches.Run("ip", "link", "add", bridge, "up", "type", "bridge", "mcast_snooping", "0")
	}
	n.switches.Run("ip", "link", "set", port, "master", bridge, "up")
}
