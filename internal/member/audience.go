package member

import (
	"maps"
	"slices"
	"strconv"
	"time"
)

const (
	// derivePace, for each member, is the least time between two derivations
	// that presence sets off. A policy may read the whole roster to say who is
	// heard, so a crowd's arrival is taken in batches.
	derivePace = 20 * time.Microsecond
	// maxExceptions bounds what pass code can pile up with mute and unmute.
	maxExceptions = 1024
)

// An audience is whom a listener hears. Its own id says whether it may send.
// The zero audience is nobody.
type audience struct {
	all    bool
	except []ID // sorted
}

func (a audience) hears(id ID) bool {
	_, excepted := slices.BinarySearch(a.except, id)
	return a.all != excepted
}

// names reports whether id is heard, and not merely as one of all.
func (a audience) names(id ID) bool { return !a.all && a.hears(id) }

func (a audience) with(id ID, heard bool) audience {
	switch i, excepted := slices.BinarySearch(a.except, id); {
	case a.hears(id) == heard:
	case excepted:
		a.except = slices.Concat(a.except[:i], a.except[i+1:])
	case len(a.except) < maxExceptions:
		a.except = slices.Concat(a.except[:i], []ID{id}, a.except[i:])
	}
	return a
}

// floor is who is heard at this member, and why.
type floor struct {
	scripted audience // what a policy without ct.media has said on the bus
	audience audience // what the tools were told
	granted  bool     // this member had the floor at the last cue
	channels []string // the send channel, then those listened to; nil for the default

	suspended      bool
	derivedAt, due time.Duration

	stale     bool   // the record has changed since turns was worked out
	turns     []turn // of those who hold the floor
	focus     ID
	focusTurn turn
}

func (m *Member) deriveAudienceSoon() {
	m.floor.due = min(m.floor.due, m.floor.derivedAt+derivePace*time.Duration(len(m.roster.peers)))
}

// deriveAudience works out who is heard, and tells the tools the difference.
func (m *Member) deriveAudience() {
	f := &m.floor
	f.derivedAt, f.due = m.now, Never
	if m.script.runner == nil || m.outdated() {
		return
	}
	allowed, channels := m.allowed()
	m.setAudience(m.restrict(allowed))
	if !slices.Equal(channels, f.channels) {
		f.channels = channels
		m.tellChannels()
	}
	m.cue(allowed)
}

// cue sounds as this member gains or loses the floor. Where a policy has a
// speaker, others may be allowed to send without having it.
func (m *Member) cue(allowed audience) {
	view, granted := m.engine.View(), allowed.names(m.id)
	if view.Var(varSpeaker) != (Value{}) {
		granted = allowed.hears(m.id) && slices.Contains(speakersIn(view), m.id)
	}
	switch {
	case granted && !m.floor.granted:
		m.bus("cue", "granted")
	case !granted && m.floor.granted:
		m.bus("cue", "lost")
	}
	m.floor.granted = granted
}

// allowed returns whom the policy lets this member hear, and on which channels.
func (m *Member) allowed() (audience, []string) {
	if !m.script.policy.HasMedia() {
		return m.floor.scripted, nil
	}
	media, err := m.script.policy.Media(m.engine.View(), m.id)
	if err != nil {
		m.report(err)
		return audience{}, nil
	}
	var channels []string
	if media.Send != 0 || !slices.Equal(media.Listen, []int{0}) {
		for _, n := range append([]int{media.Send}, media.Listen...) {
			channels = append(channels, strconv.Itoa(n))
		}
	}
	if media.Everyone {
		return audience{all: true}, channels
	}
	return audience{except: media.Talk}, channels
}

// restrict takes away those whom no policy can make heard.
func (m *Member) restrict(a audience) audience {
	if m.away() || !m.engine.Admitted(m.id) || m.access.over != nil || m.keys.missing() || m.contact.displaced {
		return audience{}
	}
	if !a.all {
		a.except = slices.DeleteFunc(slices.Clone(a.except), func(id ID) bool {
			return m.roster.barred[id] || !m.engine.Admitted(id)
		})
		return a
	}
	a.except = slices.AppendSeq(slices.Concat(a.except, m.access.removedIDs), maps.Keys(m.roster.barred))
	slices.Sort(a.except)
	a.except = slices.Compact(a.except)
	return a
}

// setAudience sends mutes before unmutes, so that two speakers never overlap.
func (m *Member) setAudience(next audience) {
	last := m.floor.audience
	m.floor.audience = next
	defer m.reviewRivals()
	if !next.hears(m.floor.focus) {
		m.followFocus("")
	}
	if next.all != last.all {
		m.tellAudience()
		return
	}
	both := slices.Concat(last.except, next.except)
	for _, id := range both {
		if last.hears(id) && !next.hears(id) {
			m.bus("mute", string(id))
		}
	}
	for _, id := range both {
		if !last.hears(id) && next.hears(id) {
			m.tellSources(id)
			m.bus("unmute", string(id))
		}
	}
}

// tellAudience says who is heard from scratch.
func (m *Member) tellAudience() {
	a := m.floor.audience
	rule, exception := "unmute", "mute"
	if !a.all {
		rule, exception = exception, rule
		for _, id := range a.except {
			m.tellSources(id)
		}
	}
	m.bus(rule, "all")
	for _, id := range a.except {
		m.bus(exception, string(id))
	}
}

// channels returns the one to send on, and then those to listen to.
func (m *Member) channels() []string {
	if m.floor.channels == nil {
		return []string{"0", "0"}
	}
	return m.floor.channels
}

func (m *Member) tellChannels() { m.bus("channels", m.channels()...) }
