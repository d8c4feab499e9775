package sap

import (
	"crypto/ed25519"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

const (
	// interval is far below the RFC's 300 s, which is meant for a worldwide
	// scope. It costs a conference about 1 kbit/s.
	interval = 10 * time.Second

	// firstGap is the least time between two packets. After a change the gap
	// starts here and doubles, so that loss delays the news but little.
	firstGap = 150 * time.Millisecond

	// withdrawals is how often a deletion is sent: at 20% loss, all are lost
	// for one listener in 3,000.
	withdrawals = 5

	// copyGap keeps unsigned copies out of bursts. VLC drops a session after ten
	// of its mean periods, which a burst would bring below the next gap.
	copyGap = interval / 2
)

// An Announcer is one member's part in announcing its conference. It speaks
// only while the member is the creator or among the lowest ids present, so the
// traffic does not grow with the conference.
type Announcer struct {
	key     ed25519.PrivateKey
	me      agreement.ID
	session *session.Session // the public part, as it is now
	random  *rand.Rand

	present map[agreement.ID]bool
	chosen  []agreement.ID // those who announce

	payload   []byte
	audioOnly []byte // for unsigned copies, as VLC drops most descriptions with two streams
	sequence  uint64
	deletions int // still to send
	gap       time.Duration
	last      time.Time
	next      time.Time // zero while silent
	copied    time.Time // when audioOnly was last sent; zero if it has not been
}

// NewAnnouncer starts to announce a published conference.
func NewAnnouncer(now time.Time, s *session.Session, key ed25519.PrivateKey, random *rand.Rand) *Announcer {
	a := &Announcer{key: key, session: s.Public(), random: random, present: map[agreement.ID]bool{}}
	a.me = agreement.IDOf(key.Public().(ed25519.PublicKey))
	audio := *s.Audio
	a.session.Audio = &audio
	a.describe(now)
	a.Presence(now, a.me, true)
	return a
}

// Follow takes the conference's current title and audio format.
func (a *Announcer) Follow(now time.Time, title, format string) {
	oldTitle, oldFormat := a.session.Title, a.session.Audio.Formats[0]
	a.session.Title = session.CleanTitle(title)
	a.session.Audio.Prefer(format) // a format that the file lacks cannot be in use
	if a.session.Title != oldTitle || a.session.Audio.Formats[0] != oldFormat {
		a.describe(now)
		if a.speaking() {
			a.burst(now)
		}
	}
}

func (a *Announcer) describe(now time.Time) {
	d := a.session.Description()
	d.Origin.Version = fmt.Sprint(now.UnixMilli())
	a.payload, a.copied = d.Marshal(), time.Time{}
	d.Media = d.Media[:1]
	a.audioOnly = d.Marshal()
}

// Presence notes that a member has come or gone. When this member goes, its
// announcement is withdrawn.
func (a *Announcer) Presence(now time.Time, id agreement.ID, present bool) {
	before, spoke := a.chosen, a.speaking()
	if present {
		a.present[id] = true
		a.chosen = a.choose(append(slices.Clone(a.chosen), id))
	} else {
		delete(a.present, id)
		if slices.Contains(a.chosen, id) {
			a.chosen = a.choose(slices.Collect(maps.Keys(a.present)))
		}
	}
	if slices.Equal(before, a.chosen) || !spoke && !a.speaking() {
		return
	}
	a.deletions = 0
	if !a.speaking() && !a.last.IsZero() {
		a.deletions = withdrawals
	}
	a.burst(now)
}

// choose returns the announcers among all, which it reorders: the creator, and
// then the lowest ids.
func (a *Announcer) choose(all []agreement.ID) []agreement.ID {
	slices.Sort(all)
	all = slices.Compact(all)
	if i := slices.Index(all, agreement.ID(a.session.Creator)); i > 0 {
		all = slices.Concat(all[i:i+1], all[:i], all[i+1:])
	}
	return all[:min(len(all), announcers)]
}

func (a *Announcer) speaking() bool { return slices.Contains(a.chosen, a.me) }

// Solicit says that a listener has just started.
func (a *Announcer) Solicit(now time.Time) {
	if a.speaking() {
		a.hurry(now)
	}
}

func (a *Announcer) burst(now time.Time) {
	a.gap = firstGap
	a.hurry(now)
}

func (a *Announcer) hurry(now time.Time) {
	a.next = a.last.Add(firstGap)
	if a.next.Before(now) {
		a.next = now
	}
}

// Deadline returns when Tick has packets, or zero if it has none.
func (a *Announcer) Deadline() time.Time { return a.next }

// Tick returns the packets that are due, if any. The member sends from source.
func (a *Announcer) Tick(now time.Time, source netip.Addr) [][]byte {
	if a.next.IsZero() || now.Before(a.next) {
		return nil
	}
	switch {
	case a.speaking():
		a.next = now.Add(a.gap)
		a.gap *= 2
		if a.gap > interval*2/3 { // from here on, the RFC's spread of a third either way
			a.gap = interval*2/3 + time.Duration(a.random.Int64N(int64(interval*2/3)))
		}
	case a.deletions > 0:
		a.deletions--
		a.next = now.Add(firstGap / withdrawals) // short, as a member that leaves waits for these
	default:
		a.next = time.Time{}
		return nil
	}
	a.last = now
	a.sequence = max(a.sequence+1, uint64(now.UnixMicro())) // the clock carries it over a restart
	hash := max(1, uint16(crc32.ChecksumIEEE(a.payload)))   // 0 would mean "no hash"
	p := packet{deletion: !a.speaking(), hash: hash, source: source, payload: a.payload}
	packets := [][]byte{sign(p, a.key, a.sequence, a.chosen)}
	if a.takeCopyTurn(now) {
		p.payload = a.audioOnly
		packets = append(packets, p.marshal())
	}
	return packets
}

// takeCopyTurn reports whether to send a packet unsigned as well. VLC needs that:
// it reads the length of authentication data in bytes, not words, and so cannot
// find the description. No ct lists such a copy, so forging one gains nothing.
// Only the first announcer sends it, or VLC would list the conference twice, and
// none does for a private conference, whose encrypted stream VLC rejects.
func (a *Announcer) takeCopyTurn(now time.Time) bool {
	if !a.speaking() {
		return !a.copied.IsZero()
	}
	if a.chosen[0] != a.me || a.session.Private() || now.Sub(a.copied) < copyGap {
		return false
	}
	a.copied = now
	return true
}
