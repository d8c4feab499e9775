package sdp

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// MaxSources bounds a filter. No system takes many more on one socket.
const MaxSources = 64

// A Filter says whose packets belong to a stream (RFC 4570). The zero Filter
// takes everybody's.
type Filter struct {
	Sources []netip.Addr // unicast, and of the group's family
	Exclude bool         // all but the Sources, rather than only them
}

// filter returns what the a=source-filter lines say about a stream to host. A
// line that cannot be followed leaves the stream open, since hearing too much
// is easier to notice than hearing nothing.
func (d *Description) filter(host string, section, session []field) Filter {
	lines := attributes(section, "source-filter")
	if lines == nil { // a stream's own lines override all of the session's
		lines = attributes(session, "source-filter")
	}
	group, _ := netip.ParseAddr(host)
	var included, excluded []netip.Addr
	for _, a := range lines {
		exclude, sources, err := parseFilter(a.Value, group)
		switch {
		case err == nil && len(included)+len(excluded)+len(sources) > MaxSources:
			err = fmt.Errorf("it has more than the limit of %d senders", MaxSources)
			fallthrough
		case err != nil:
			d.note(a.Line, "a=source-filter is not followed, as %v; every sender is taken", err)
			return Filter{}
		case exclude:
			excluded = append(excluded, sources...)
		default:
			included = append(included, sources...)
		}
	}
	if included == nil {
		return Filter{distinct(excluded), excluded != nil}
	}
	included = slices.DeleteFunc(included, func(a netip.Addr) bool { return slices.Contains(excluded, a) })
	if len(included) == 0 {
		d.note(lines[0].Line, "a=source-filter is not followed, as it excludes all that it includes; every sender is taken")
		return Filter{}
	}
	return Filter{Sources: distinct(included)}
}

// parseFilter reads "mode IN type destination source...". It returns no sources
// if the line is about another group.
func parseFilter(value string, group netip.Addr) (exclude bool, sources []netip.Addr, err error) {
	words := strings.Fields(strings.ToLower(value))
	if len(words) < 5 || words[0] != "incl" && words[0] != "excl" || words[1] != "in" {
		return false, nil, fmt.Errorf("%.60q is not like incl IN IP4 232.1.1.1 192.0.2.1", value)
	}
	if words[3] != "*" {
		text, _, _ := strings.Cut(words[3], "/") // devices repeat the TTL of c=
		destination, err := netip.ParseAddr(text)
		if err != nil && !hostName.MatchString(text) {
			return false, nil, fmt.Errorf("%.50q is not an address", text)
		}
		if destination.Unmap().WithZone("") != group {
			return false, nil, nil
		}
	}
	for _, word := range words[4:] {
		source, err := netip.ParseAddr(word)
		source = source.Unmap().WithZone("")
		switch {
		case err != nil || source.IsMulticast():
			return false, nil, fmt.Errorf("%.50q is not a sender's numeric address", word)
		case source.IsUnspecified(): // a device that does not know its own address yet
		case source.Is4() == group.Is4():
			sources = append(sources, source)
		case words[3] != "*":
			return false, nil, fmt.Errorf("%v cannot send to %v", source, group)
		}
	}
	return words[0] == "excl", sources, nil
}

func distinct(addrs []netip.Addr) []netip.Addr {
	slices.SortFunc(addrs, netip.Addr.Compare)
	return slices.Compact(addrs)
}

func (w *writer) filter(m Media) {
	if len(m.Filter.Sources) == 0 {
		return
	}
	mode, sources := "incl", ""
	if m.Filter.Exclude {
		mode = "excl"
	}
	for _, source := range m.Filter.Sources {
		sources += " " + source.String()
	}
	w.line("a=source-filter: %s %s%s", mode, address(m.Host), sources)
}
