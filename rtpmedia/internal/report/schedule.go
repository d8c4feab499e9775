package report

import (
	"math"
	"math/rand/v2"
	"time"
)

const (
	// bandwidth is RTCP's share in bytes a second: 5% of one PCMU stream with its
	// headers. It is the same for every format, so that all members agree on it.
	bandwidth = 500

	// The next five are from RFC 3550 6.2 and 6.3.
	minInterval  = 5 * time.Second
	senderShare  = 0.25
	compensation = math.E - 1.5 // undoes the bias of timer reconsideration
	missed       = 5            // intervals of silence before a member is dropped
	byeLimit     = 50           // members; above it, a crowd's BYEs would be a storm

	// headers is the size of the IPv4 and UDP headers, which count as traffic.
	headers = 28

	// maxMembers bounds memory against a flood of made-up SSRCs.
	maxMembers = 1 << 14
)

// Schedule says when one channel's next report is due. The first is due at
// once, because relays learn from it that a site wants the channel.
type Schedule struct {
	random     *rand.Rand
	members    map[uint32]member
	senders    int     // among the members
	size       float64 // of an average report, in bytes
	last, next time.Time
}

type member struct {
	heard   time.Time
	sending bool
}

// NewSchedule returns the schedule of a channel that has just been joined.
func NewSchedule(random *rand.Rand) *Schedule {
	return &Schedule{random: random, members: map[uint32]member{}}
}

// Heard counts another member's report of size bytes.
func (s *Schedule) Heard(ssrc uint32, sending bool, size int, now time.Time) {
	s.average(size)
	s.remove(ssrc)
	if len(s.members) < maxMembers {
		s.members[ssrc] = member{now, sending}
		if sending {
			s.senders++
		}
	}
}

// Left drops a member that has said BYE, and brings the next report forward in
// proportion (RFC 3550 6.3.4).
func (s *Schedule) Left(ssrc uint32, now time.Time) {
	before := len(s.members) + 1
	s.remove(ssrc)
	if s.next.After(now) {
		s.next = now.Add(s.next.Sub(now) / time.Duration(before) * time.Duration(len(s.members)+1))
	}
}

func (s *Schedule) remove(ssrc uint32) {
	if s.members[ssrc].sending {
		s.senders--
	}
	delete(s.members, ssrc)
}

// Due reports whether to send a report now. The caller then calls Sent.
func (s *Schedule) Due(sending bool, now time.Time) bool {
	if s.last.IsZero() {
		return true
	}
	if now.Before(s.next) {
		return false
	}
	timeout := missed * s.interval(false)
	for ssrc, m := range s.members {
		if now.Sub(m.heard) > timeout {
			s.remove(ssrc)
		}
	}
	s.plan(sending) // the group may have grown since the time was set
	return !now.Before(s.next)
}

// Sent notes that this member has sent a report of size bytes.
func (s *Schedule) Sent(sending bool, size int, now time.Time) {
	s.average(size)
	s.last = now
	s.plan(sending)
}

// Last returns the time of this member's last report.
func (s *Schedule) Last() time.Time { return s.last }

// Longest returns the most time that a listener lets pass between its reports.
func (s *Schedule) Longest() time.Duration {
	return time.Duration(float64(s.interval(false)) * 1.5 / compensation)
}

// MaySayBye reports whether a member that leaves should send a BYE.
func (s *Schedule) MaySayBye() bool { return !s.last.IsZero() && len(s.members) < byeLimit }

func (s *Schedule) plan(sending bool) {
	s.next = s.last.Add(time.Duration(float64(s.interval(sending)) * (0.5 + s.random.Float64()) / compensation))
}

func (s *Schedule) average(size int) {
	if s.size == 0 {
		s.size = float64(size + headers)
	}
	s.size += (float64(size+headers) - s.size) / 16
}

func (s *Schedule) interval(sending bool) time.Duration {
	members, senders, share := float64(len(s.members)+1), float64(s.senders), 1.0
	if sending {
		senders++
	}
	switch {
	case senders > members*senderShare:
	case sending:
		members, share = senders, senderShare
	default:
		members, share = members-senders, 1-senderShare
	}
	return max(minInterval, time.Duration(members*s.size/(bandwidth*share)*float64(time.Second)))
}
