package mcast

import (
	"net"
	"net/netip"
	"slices"
)

// subscribe joins a group for the sources that the options ask for. Where the
// system cannot filter, as on Windows or beyond Linux's ten sources, it joins for
// all of them and leaves the filtering to [Options.admits].
func (o *Options) subscribe(m membership, iface *net.Interface, group net.Addr) error {
	address := func(source netip.Addr) net.Addr { return &net.UDPAddr{IP: source.AsSlice()} }
	if len(o.Sources) > 0 && !o.Exclude {
		refused := func(source netip.Addr) bool { return m.JoinSourceSpecificGroup(iface, group, address(source)) != nil }
		// The system refuses a source that is named twice.
		if !slices.ContainsFunc(slices.Compact(slices.SortedFunc(slices.Values(o.Sources), netip.Addr.Compare)), refused) {
			return nil
		}
		m.LeaveGroup(iface, group)
	}
	err := m.JoinGroup(iface, group)
	if err == nil && o.Exclude {
		for _, source := range o.Sources {
			m.ExcludeSourceSpecificGroup(iface, group, address(source))
		}
	}
	return err
}

// admits reports whether a sender passes the source filter.
func (o *Options) admits(from netip.Addr) bool {
	listed := slices.ContainsFunc(o.Sources, func(source netip.Addr) bool { return source.Unmap().WithZone("") == from })
	return len(o.Sources) == 0 || listed != o.Exclude
}
