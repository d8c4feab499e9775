package endpoint

import (
	"fmt"

	"github.com/ctconf/ct/internal/host/health"
)

// minEvidence is how many packets a source is judged on, at the least.
const minEvidence = 5

// A Refusal is a reason for which a source's packets are dropped. There must be
// few, each made once, so that dropping a packet allocates nothing.
type Refusal struct {
	Cause  string // a clause, to follow "is not played, because"
	Remedy string // a sentence

	class class
}

// A class of refusals shares one condition, so that a crowd of bad sources is
// one message.
type class int

const (
	unplayable class = iota // whatever the Listener refuses
	undecryptable
	unowned
)

var classes = [...]struct {
	condition string
	patience  int // judgements in a row, a choreInterval or more apart
}{
	unplayable:    {"unplayable", 1},
	undecryptable: {"undecryptable", 5},  // a new key takes a moment to reach everyone
	unowned:       {"unknown-source", 8}, // and so does a claim, if its first alive is lost
}

var (
	malformed = &Refusal{Cause: "its RTP headers are malformed", Remedy: "Check the sender."}
	wrongKey  = &Refusal{class: undecryptable, Cause: "it cannot be decrypted with this member's key",
		Remedy: "If that lasts, one of you should leave and join again."}
	stranger = &Refusal{class: unowned, Cause: "no member has claimed it",
		Remedy: "A member who speaks from there should join again; any other program should use another group."}
)

// A tally is what has become of a source's packets since it was last judged.
type tally struct {
	packets, refused int
	why              *Refusal // the latest
	spoiled          *Refusal // what had dropped some at the last judgement
	strikes          int      // judgements in a row that found nearly all refused
}

// Refuse notes that one of the source's packets was dropped. If that keeps
// happening, the user is told why.
func (s *Source) Refuse(why *Refusal) {
	if s.tally.why != nil && s.tally.why.class != why.class {
		s.tally.strikes = 0
	}
	s.tally.refused++
	s.tally.why = why
}

// refusals is what the user has been told about dropped packets.
type refusals struct {
	culprits  [len(classes)]*Source // whom each raised condition names
	mentioned map[*Refusal]bool
}

// judgeTally raises a condition for a source that is as good as silent, and
// mentions once what merely spoils one.
func (e *Endpoint) judgeTally(source *Source) {
	t := source.tally
	if t.packets < minEvidence {
		return
	}
	source.tally = tally{why: t.why}
	// Well over half, as a network that repeats each packet gets that many refused as replays.
	if 4*t.refused <= 3*t.packets {
		e.acquit(source, true)
		e.mention(source, t.spoiled) // late, in case it was the start of something worse
		if t.refused > 0 {
			source.tally.spoiled = t.why
		}
		return
	}
	source.tally.strikes = t.strikes + 1
	if class := classes[t.why.class]; source.tally.strikes >= class.patience && e.culprits[t.why.class] == nil {
		e.culprits[t.why.class], e.mentioned[t.why] = source, true
		e.report(health.Raised(class.condition, fmt.Sprintf("The %s from %s is not played, because %s.", e.config.Kind, source.label(), t.why.Cause), t.why.Remedy))
	}
}

func (e *Endpoint) mention(source *Source, why *Refusal) {
	if why != nil && why.class == unplayable && !e.mentioned[why] {
		e.mentioned[why] = true
		e.config.Notice(fmt.Sprintf("Some %s from %s is not played, because %s. %s", e.config.Kind, source.label(), why.Cause, why.Remedy))
	}
}

// acquit clears the conditions that name a source. That it has gone or been
// muted goes without saying.
func (e *Endpoint) acquit(source *Source, played bool) {
	source.tally = tally{}
	for class, culprit := range e.culprits {
		if culprit == source {
			e.culprits[class] = nil
			news := ""
			if played {
				news = fmt.Sprintf("The %s from %s is played now.", e.config.Kind, source.label())
			}
			e.report(health.Cleared(classes[class].condition, news))
		}
	}
}

// label names a source to the user.
func (s *Source) label() string {
	if s.owner.CNAME == "" {
		return s.origin.Address.String()
	}
	return fmt.Sprintf("member %.8s at %v", s.owner.CNAME, s.origin.Address)
}
