package follow

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"strconv"
)

// maxSourcesEach bounds a member's sources of one kind. Each restart of a tool
// and each relay adds one, so the oldest makes way.
const maxSourcesEach = 16

// Origin is how a listener tells RTP sources apart. An SSRC alone would let
// anyone speak under the floor holder's number.
type Origin struct {
	SSRC    uint32
	Address netip.Addr
}

// OriginOf returns the origin of a packet, with the address in the one form
// that is compared: no zone, and IPv4 not mapped into IPv6.
func OriginOf(ssrc uint32, address netip.Addr) Origin {
	return Origin{ssrc, address.Unmap().WithZone("")}
}

// Owner is the member that a source belongs to.
type Owner struct {
	CNAME string
	Salt  string // raw bytes; empty in an open session
}

type sources struct {
	owners  map[Origin]Owner
	origins map[string][]Origin // by CNAME, oldest first
}

func newSources() sources {
	return sources{owners: map[Origin]Owner{}, origins: map[string][]Origin{}}
}

// Owner returns the member that ct has tied to an origin.
func (s *sources) Owner(origin Origin) (Owner, bool) {
	owner, known := s.owners[origin]
	return owner, known
}

func (s *sources) parseSource(cname, ssrcWord, addressWord string, rest []string) {
	ssrc, err := strconv.ParseUint(ssrcWord, 10, 32)
	if err != nil {
		return
	}
	address, err := netip.ParseAddr(addressWord)
	if err != nil {
		return
	}
	var salt []byte
	if len(rest) > 0 {
		if salt, err = hex.DecodeString(rest[0]); err != nil {
			return
		}
	}
	s.bind(OriginOf(uint32(ssrc), address), Owner{cname, string(salt)})
}

func (s *sources) bind(origin Origin, owner Owner) {
	s.unbind(origin)
	mine := s.origins[owner.CNAME]
	if len(mine) == 0 && len(s.origins) >= maxMembers {
		return
	}
	if len(mine) == maxSourcesEach {
		s.unbind(mine[0])
	}
	s.owners[origin] = owner
	s.origins[owner.CNAME] = append(s.origins[owner.CNAME], origin)
}

func (s *sources) unbind(origin Origin) {
	owner, known := s.owners[origin]
	if !known {
		return
	}
	delete(s.owners, origin)
	s.origins[owner.CNAME] = slices.DeleteFunc(s.origins[owner.CNAME], func(o Origin) bool { return o == origin })
	if len(s.origins[owner.CNAME]) == 0 {
		delete(s.origins, owner.CNAME)
	}
}

func (s *sources) forget(cname string) {
	for _, origin := range s.origins[cname] {
		delete(s.owners, origin)
	}
	delete(s.origins, cname)
}
