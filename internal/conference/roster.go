package conference

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

const (
	// tagLength is how much of an id tells equal names apart: 30 bits.
	tagLength = 6
	// worryAfter is long enough for any member of a small group to be heard.
	worryAfter = 5 * time.Second
)

// A peer is a member of the roster, this one included.
type peer struct {
	name     string
	status   string // as last shown: joined, waiting or removed; empty before ready
	info     info
	personal Value
	// from is where its media come from, and direct says that this is the
	// address that it signed.
	from   netip.Addr
	direct bool
	pairs  []pair // those that it claims
	meter  meter
}

type roster struct {
	peers map[ID]*peer
	names map[string]int // how many peers have each folded name
	// barred are those who are away or not admitted, and so not heard.
	barred map[ID]bool
	// gone has the name of the last to go, for what is said about it then.
	gone     ID
	goneName string

	worryAt    time.Duration
	warning    string
	unreadable int // datagrams that the session's secret did not open
}

func newRoster(now time.Duration, me ID, name string) roster {
	return roster{
		peers:   map[ID]*peer{me: {name: name}},
		names:   map[string]int{fold(name): 1},
		barred:  map[ID]bool{},
		worryAt: now + worryAfter,
	}
}

func fold(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), " ")) }

// name returns what to call a member. A name with a # in it is always tagged,
// so that it cannot pass for someone else's tagged name.
func (r *roster) name(id ID) string {
	if id == "" {
		return "nobody"
	}
	tag := "#" + string(id[:min(len(id), tagLength)])
	switch p := r.peers[id]; {
	case p == nil && id == r.gone:
		return r.goneName
	case p == nil:
		return tag
	case p.name == "" || r.names[fold(p.name)] > 1 || strings.Contains(p.name, "#"):
		return p.name + tag
	default:
		return p.name
	}
}

// find returns the member whom the user means.
func (r *roster) find(who string) (ID, error) {
	if id := ID(who); id.Valid() {
		return id, nil
	}
	var found []ID
	for _, id := range r.ids() {
		name := r.peers[id].name
		if fold(who) == fold(name+"#"+string(id[:tagLength])) {
			return id, nil
		}
		if fold(who) == fold(name) {
			found = append(found, id)
		}
	}
	switch len(found) {
	case 0:
		return "", fmt.Errorf("nobody here is called %q: give a member's name or id", who)
	case 1:
		return found[0], nil
	}
	return "", fmt.Errorf("%d members are called %q: say which, such as %s or %s", len(found), who, r.name(found[0]), r.name(found[1]))
}

func (r *roster) ids() []ID { return slices.Sorted(maps.Keys(r.peers)) }

func (r *roster) count(name string, change int) {
	key := fold(name)
	if r.names[key] += change; r.names[key] == 0 {
		delete(r.names, key)
	}
}

func (m *Member) onPresence(e agreement.Presence) {
	switch {
	case e.Member.ID == m.id:
		return
	case e.Status == agreement.Left || e.Status == agreement.Lost:
		m.onDeparture(e.Member.ID, e.Status)
	default:
		m.onAlive(e.Member)
	}
	m.deriveAudienceSoon()
}

func (m *Member) onAlive(member agreement.Member) {
	r, id := &m.roster, member.ID
	p, known := r.peers[id]
	if known {
		r.count(p.name, -1)
	} else {
		p = &peer{}
		r.peers[id] = p
		r.worryAt, r.warning = Never, ""
	}
	r.count(member.Name, 1)
	before := *p
	p.name, p.personal, p.info = member.Name, member.Personal, decodeInfo(member.Info)
	p.locate(member.From)
	if !m.ready {
		return
	}
	m.review(id, p)
	if p.status != statusJoined {
		return
	}
	if p.personal != before.personal && (known || len(p.personal.Map()) > 0) {
		m.hook(policy.Personal, id)
	}
	if p.info.send != before.info.send || p.info.receive != before.info.receive {
		m.hook(policy.Formats, id)
	}
}

// review brings a peer's standing up to date with its alive and the record.
func (m *Member) review(id ID, p *peer) {
	before := p.status
	p.status = m.standing(id)
	if _, away := p.personal.Map()[personalAway]; away || p.status != statusJoined {
		m.roster.barred[id] = true
	} else {
		delete(m.roster.barred, id)
	}
	m.claimSources(id, p)
	if p.status == before || id == m.id {
		return
	}
	m.emit(Presence{ID: id, Name: m.roster.name(id), Status: p.status})
	if p.status == statusJoined {
		m.hook(policy.Joined, id)
	}
}

func (m *Member) onDeparture(id ID, how agreement.Status) {
	r := &m.roster
	p := r.peers[id]
	if p == nil {
		m.hook(policy.Absent, id)
		return
	}
	r.gone, r.goneName = id, r.name(id)
	r.count(p.name, -1)
	delete(r.peers, id)
	delete(r.barred, id)
	p.status = ""
	m.claimSources(id, p)
	if m.floor.focus == id {
		m.followFocus("")
	}
	status, event := statusLeft, policy.Left
	if how == agreement.Lost {
		status, event = statusLost, policy.Lost
		if len(r.peers) == 1 {
			r.worryAt = m.now
		}
	}
	if m.ready {
		m.emit(Presence{ID: id, Name: r.goneName, Status: status})
		m.hook(event, id)
	}
}

// tickRoster warns a member who hears nobody, once each time that it happens.
func (m *Member) tickRoster() {
	r, s := &m.roster, m.config.Session
	if m.now < r.worryAt {
		return
	}
	r.worryAt = Never
	switch {
	case r.unreadable > 0:
		r.warning = "Nobody else is heard, but datagrams arrive that this session's secret does not open. Ask for a fresh session file."
	case s.Local:
		r.warning = "Nobody else is heard. This session was made with --local, so only members on this machine can join."
	default:
		r.warning = fmt.Sprintf("Nobody else is heard. If others have joined, check that you all have the same session file, "+
			"the interface (--iface), that no firewall or Wi-Fi isolation blocks UDP multicast to %s, "+
			"and that a TTL of %d crosses your routers. ct doctor tests the network.", s.Control, s.TTL)
	}
	m.emit(Warning{Text: r.warning})
}
