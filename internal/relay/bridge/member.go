package bridge

import (
	"math/rand/v2"
	"time"
)

const (
	// answerWindow spreads members' answers, so that the first silences the rest.
	answerWindow = beaconInterval / 2
	// pressurePause is the least time between two of the same warning.
	pressurePause = 10 * time.Second
)

// A Member is a member's side of the notices. It tells the relays on its
// network what it listens to, because in a large conference RTCP is too rare
// for that, and learns of pressure. With no relay there it sends nothing.
type Member struct {
	listening func() Topics
	random    *rand.Rand
	missing   Topics // a relay lacks these
	due       time.Duration
	quiet     [Classes]time.Duration // until when pressure is no news
}

// NewMember returns a member who listens to what the function returns.
func NewMember(listening func() Topics, random *rand.Rand) *Member {
	return &Member{listening: listening, random: random}
}

// Receive takes a datagram from the notice lane, and reports whether it brings
// news that a relay drops a class. Anyone on the network can say so.
func (m *Member) Receive(now time.Duration, datagram []byte) (dropped Class, news bool) {
	if b, ok := decode[beacon](kindBeacon, datagram); ok && b.Flags&leaving == 0 && m.missing == 0 {
		m.missing = m.listening() &^ b.Wanted
		m.due = now + time.Duration(m.random.Int64N(int64(answerWindow)))
	}
	if w, ok := decode[want](kindWant, datagram); ok {
		m.missing &^= w.Topics
	}
	if p, ok := decodePressure(datagram); ok && now >= m.quiet[p.Class] {
		m.quiet[p.Class] = now + pressurePause
		return p.Class, true
	}
	return 0, false
}

// Deadline returns when [Member.Tick] is due, if at all.
func (m *Member) Deadline() (time.Duration, bool) { return m.due, m.missing != 0 }

// Tick returns a datagram to send on the notice lane, or nil.
func (m *Member) Tick(now time.Duration) []byte {
	if m.missing == 0 || now < m.due {
		return nil
	}
	defer func() { m.missing = 0 }()
	return encode(kindWant, want{m.missing})
}
