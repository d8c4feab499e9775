package member

import (
	"encoding/hex"
	"maps"
	"net/netip"
	"slices"
	"strconv"
)

// eagerSources is how many members' sources the tools are given unasked.
// Beyond that they learn those of the speakers, and ask `who` about the rest.
const eagerSources = 64

// A pair is how a tool tells one RTP stream from another.
type pair struct {
	kind kind
	ssrc uint32
	from netip.Addr
}

// A claim is a member's word that a pair is its own.
type claim struct {
	id     ID
	direct bool
	heard  bool // this listener hears the member; kept up only while contested
	salt   string
}

// strength ranks rival claims. Behind a relay all members have one address, so
// anyone can claim the speaker's pair and sign for that address. That must not
// silence the speaker, so a member who is heard comes first. Next, a claim from
// the signed address beats one that came by way of a relay or a replay.
func (c claim) strength() (rank int) {
	if c.heard {
		rank += 2
	}
	if c.direct {
		rank++
	}
	return rank
}

// sources ties RTP streams to members.
type sources struct {
	claims map[pair][]claim // oldest first
	rivals map[ID]bool      // members who may have a contested claim
	told   map[ID]bool      // members whose sources the tools have
}

// owner returns the claim that holds. Among equals the first one stands.
func (s *sources) owner(at pair) claim {
	claims := s.claims[at]
	if len(claims) == 0 {
		return claim{}
	}
	return slices.MaxFunc(claims, func(a, b claim) int { return a.strength() - b.strength() })
}

// locate notes where an alive came from. Once one has come from the address
// that the member signed, a copy from elsewhere does not move it.
func (p *peer) locate(from netip.Addr) {
	if !p.direct || p.from != p.info.address {
		p.from, p.direct = from, from == p.info.address
	}
}

// claimSources brings a member's claims up to date, and tells the tools of
// every pair that changes hands. Only admitted members claim any.
func (m *Member) claimSources(p *peer) {
	s, id := &m.sources, p.id
	var changed []ID
	update := func(at pair, now claim) {
		before, claims := s.owner(at), s.claims[at]
		switch i := slices.IndexFunc(claims, func(c claim) bool { return c.id == id }); {
		case i < 0:
			s.claims[at] = append(claims, now)
		case now.id != "":
			claims[i] = now
		case len(claims) == 1:
			delete(s.claims, at)
		default:
			s.claims[at] = slices.Delete(claims, i, i+1)
		}
		if claims = s.claims[at]; len(claims) > 1 {
			for i, c := range claims {
				claims[i].heard, s.rivals[c.id] = m.floor.audience.hears(c.id), true
			}
		}
		if after := s.owner(at); after.id != before.id || after.salt != before.salt {
			if s.told[before.id] {
				delete(s.told, before.id)
				m.bus("forget", string(before.id))
			}
			changed = append(changed, before.id, after.id)
		}
	}
	old := p.pairs
	p.pairs = nil
	if p.status == statusJoined {
		for _, source := range p.info.sources {
			at := pair{source.kind, source.ssrc, p.from}
			p.pairs = append(p.pairs, at)
			update(at, claim{id: id, direct: p.direct, salt: source.salt})
		}
	}
	for _, at := range old {
		if !slices.Contains(p.pairs, at) {
			update(at, claim{})
		}
	}
	slices.Sort(changed)
	for _, id := range slices.Compact(changed) {
		if s.told[id] || len(s.told) < eagerSources || m.floor.audience.names(id) {
			m.tellSources(id)
		}
	}
}

// reviewRivals settles contested pairs again, when who is heard has changed.
func (m *Member) reviewRivals() {
	for _, id := range slices.Sorted(maps.Keys(m.sources.rivals)) {
		delete(m.sources.rivals, id)
		if p := m.roster.peers[id]; p != nil {
			m.claimSources(p)
		}
	}
}

func (m *Member) tellSources(id ID) {
	p := m.roster.peers[id]
	if p == nil {
		return
	}
	for _, at := range p.pairs {
		c := m.sources.owner(at)
		if c.id != id {
			continue
		}
		args := []string{string(id), at.kind.String(), strconv.FormatUint(uint64(at.ssrc), 10), at.from.String()}
		if c.salt != "" {
			args = append(args, hex.EncodeToString([]byte(c.salt)))
		}
		m.bus("source", args...)
		m.sources.told[id] = true
	}
}
