package member

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/policy"
)

const (
	// tagLength is how much of an id tells equal names apart: 30 bits.
	tagLength = 6
	// worryAfter is long enough for any member of a small group to be heard.
	worryAfter = 5 * time.Second
	// maxGone is all the members of any but a large conference.
	maxGone = 256
)

// A peer is a member of the roster, this one included.
type peer struct {
	id       ID
	name     string
	folded   string // the name as it is compared
	status   string // as last shown: joined, waiting or removed
	info     info
	personal Value
	away     bool // from personal, as is
	note     string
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
	order []*peer        // by name; nil when out of date
	// barred are those who are away or not admitted, and so not heard.
	barred map[ID]bool
	// gone has the last few to go, oldest first, for what is said about them later.
	gone []*peer
	// kept has the names of members who may be absent.
	kept map[ID]string

	worryAt    time.Duration
	unreadable int // datagrams that the session's secret did not open
}

func newRoster(now time.Duration, me ID, name string) roster {
	return roster{
		peers:   map[ID]*peer{me: {id: me, name: name, folded: fold(name)}},
		names:   map[string]int{fold(name): 1},
		barred:  map[ID]bool{},
		worryAt: now + worryAfter,
	}
}

func fold(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), " ")) }

func tag(id ID) string { return "#" + string(id[:min(len(id), tagLength)]) }

// name returns what to call a member. A name with a # in it is always tagged,
// so that it cannot pass for someone else's tagged name.
func (r *roster) name(id ID) string {
	if id == "" {
		return "nobody"
	}
	name, namesakes := r.ownName(id), 0
	if p := r.peers[id]; p != nil {
		namesakes = r.names[p.folded] - 1
	} else {
		namesakes = r.names[fold(name)]
	}
	if name == "" || namesakes > 0 || strings.Contains(name, "#") {
		return name + tag(id)
	}
	return name
}

// ownName returns what a member calls itself, if that is known.
func (r *roster) ownName(id ID) string {
	if p := r.peers[id]; p != nil {
		return p.name
	}
	for _, p := range slices.Backward(r.gone) {
		if p.id == id {
			return p.name
		}
	}
	return r.kept[id]
}

// find returns the member whom the user means.
func (r *roster) find(who string) (ID, error) {
	if id := ID(who); id.Valid() {
		return id, nil
	}
	var found []ID
	wanted := fold(who)
	for _, p := range r.sorted() {
		switch rest, named := strings.CutPrefix(wanted, p.folded); {
		case named && rest == tag(p.id):
			return p.id, nil
		case named && rest == "":
			found = append(found, p.id)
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

func (r *roster) sorted() []*peer {
	if r.order == nil {
		r.order = slices.SortedFunc(maps.Values(r.peers), func(a, b *peer) int {
			return cmp.Or(strings.Compare(a.folded, b.folded), cmp.Compare(a.id, b.id))
		})
	}
	return r.order
}

func (r *roster) add(p *peer, name string) {
	p.name, p.folded = name, fold(name)
	r.peers[p.id], r.order = p, nil
	r.names[p.folded]++
}

func (r *roster) remove(p *peer) {
	delete(r.peers, p.id)
	r.order = nil
	if r.names[p.folded]--; r.names[p.folded] == 0 {
		delete(r.names, p.folded)
	}
}

func (p *peer) setPersonal(personal Value) {
	vars := personal.Map()
	p.personal, p.away, p.note = personal, vars[personalAway] != Value{}, vars[personalHand].Text()
}

func (m *Member) onPresence(e agreement.Presence) {
	switch {
	case e.Member.ID == m.id:
		m.roster.peers[m.id].setPersonal(e.Member.Personal)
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
	if !known {
		p = &peer{id: id}
		r.add(p, member.Name)
		r.worryAt = Never
		m.Report(health.Cleared(alone, ""))
	} else if p.name != member.Name {
		r.remove(p)
		r.add(p, member.Name)
	}
	before := *p
	p.info = decodeInfo(member.Info)
	p.setPersonal(member.Personal)
	p.locate(member.From)
	m.review(p)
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
func (m *Member) review(p *peer) {
	id, before := p.id, p.status
	p.status = m.standing(id)
	if p.away && id != m.id || p.status != statusJoined {
		m.roster.barred[id] = true
	} else {
		delete(m.roster.barred, id)
	}
	m.claimSources(p)
	m.noteName(p)
	if p.status == before || id == m.id {
		return
	}
	m.emit(Presence{ID: id, Name: m.roster.name(id), Status: p.status})
	if p.status == statusJoined {
		m.warnOfRemoved(p)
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
	r.gone = append(r.gone[max(0, len(r.gone)+1-maxGone):], p)
	r.remove(p)
	delete(r.barred, id)
	was := p.status
	p.status = ""
	m.claimSources(p)
	if m.floor.focus == id {
		m.followFocus("")
	}
	status, event := statusLeft, policy.Left
	if how == agreement.Lost {
		status, event = statusLost, policy.Lost
		m.contact.noteLost(id)
	}
	if was != statusRemoved {
		m.emit(Presence{ID: id, Name: r.name(id), Status: status})
	}
	if was == statusJoined {
		m.hook(event, id)
	}
}

// tickRoster warns a member who has heard nobody since it started.
func (m *Member) tickRoster() {
	r, s := &m.roster, m.config.Session
	if m.now < r.worryAt {
		return
	}
	r.worryAt = Never
	switch {
	case !m.ready && len(m.engine.Roster()) > 1:
		m.Report(health.Raised(noState, "Others are heard, but the conference's policy and state have not arrived.", "The network may be losing many datagrams."))
	case r.unreadable > 0:
		m.Report(health.Raised(alone, "Nobody else is heard, but datagrams arrive that this session's secret does not open.", "Ask for a fresh session file."))
	case s.Local:
		m.Report(health.Raised(alone, "Nobody else is heard.", "This session was made with --local, so only members on this machine can join."))
	default:
		m.Report(health.Raised(alone, "Nobody else is heard.",
			fmt.Sprintf("If others have joined, check --iface, firewalls, Wi-Fi isolation and the TTL (%d) with ct doctor --peer.", s.TTL)))
	}
}
