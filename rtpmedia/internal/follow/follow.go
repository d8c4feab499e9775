// Package follow keeps what the bus has told a media tool: whether ct is
// alive, who is heard, whose source is whose, and which channels to use.
// It has no socket or clock. Any local user can write to the bus, so malformed
// messages are ignored and every table is bounded.
package follow

import (
	"slices"
	"strconv"
	"time"
)

const (
	// Patience is how long a tool goes on sending after ct's last
	// `coordinator`, which comes every second.
	Patience = 3 * time.Second

	// Channels is how many channels a session has.
	Channels = 16

	// maxMembers is three times the largest conference that ct is built for.
	maxMembers = 30000

	// maxCNAME is the longest name that fits an RTCP SDES item.
	maxCNAME = 255
)

// State is one tool's view of the conference. It starts with everyone muted.
type State struct {
	kind string

	me        string
	heartbeat time.Time // of the last `coordinator`; zero once it has lapsed
	informed  bool      // a `mute all` or `unmute all` has come since the last lapse

	hearAll    bool
	exceptions map[string]bool // members for whom hearAll is reversed

	sources

	send   int
	listen []int
}

// New returns the state of a tool that handles media of one kind, "audio" or "video".
func New(kind string) *State {
	return &State{kind: kind, exceptions: map[string]bool{}, sources: newSources(), listen: []int{0}}
}

// Apply takes in one bus message.
func (s *State) Apply(words []string, now time.Time) {
	if len(words) < 2 || words[1] == "" || len(words[1]) > maxCNAME {
		return
	}
	switch verb, name := words[0], words[1]; verb {
	case "coordinator":
		s.coordinator(name, now)
	case "mute", "unmute":
		s.setHeard(name, verb == "unmute")
	case "source":
		if len(words) >= 5 && words[2] == s.kind {
			s.parseSource(name, words[3], words[4], words[5:])
		}
	case "forget":
		s.forget(name)
	case "channels":
		if s.kind == "audio" { // video has one group
			s.setChannels(words[1:])
		}
	}
}

func (s *State) coordinator(me string, now time.Time) {
	if s.me != "" && s.me != me {
		*s = *New(s.kind) // another member has taken over the bus
	}
	s.expire(now)
	s.me, s.heartbeat = me, now
}

// expire withdraws this member's permission when ct has been silent too long,
// so that a ct that comes back does not inherit what its predecessor allowed.
func (s *State) expire(now time.Time) {
	if !s.heartbeat.IsZero() && now.Sub(s.heartbeat) >= Patience {
		s.heartbeat, s.informed = time.Time{}, false
		s.setHeard(s.me, false)
	}
}

func (s *State) setHeard(name string, heard bool) {
	switch {
	case name == "all":
		s.hearAll, s.informed = heard, true
		clear(s.exceptions)
	case heard == s.hearAll:
		delete(s.exceptions, name)
	case len(s.exceptions) < maxMembers || name == s.me:
		s.exceptions[name] = true
	}
}

func (s *State) setChannels(words []string) {
	numbers := make([]int, len(words))
	for i, word := range words {
		n, err := strconv.Atoi(word)
		if err != nil || n < 0 || n >= Channels {
			return
		}
		numbers[i] = n
	}
	slices.Sort(numbers[1:])
	s.send, s.listen = numbers[0], slices.Compact(numbers[1:])
}

// Me returns this member's CNAME, or "" until ct has given it.
func (s *State) Me() string { return s.me }

// Coordinated reports whether ct is alive.
func (s *State) Coordinated(now time.Time) bool {
	s.expire(now)
	return !s.heartbeat.IsZero()
}

// Informed reports whether ct is alive and has given the whole state.
// Until then the tool should say `hello`.
func (s *State) Informed(now time.Time) bool { return s.Coordinated(now) && s.informed }

// MaySend reports whether this member may send now.
func (s *State) MaySend(now time.Time) bool { return s.Coordinated(now) && s.unmuted(s.me) }

// Hears reports whether a member is to be played. Nobody hears themselves.
func (s *State) Hears(cname string) bool { return cname != s.me && s.unmuted(cname) }

// HearsStrangers reports whether sources that belong to nobody are played:
// only when a person has said `unmute all` on a bus that ct has never used.
func (s *State) HearsStrangers() bool { return s.me == "" && s.hearAll }

func (s *State) unmuted(cname string) bool { return s.hearAll != s.exceptions[cname] }

// Channels returns the channel to send on and, in order, those to listen to.
func (s *State) Channels() (send int, listen []int) { return s.send, s.listen }
