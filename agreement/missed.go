package agreement

import (
	"crypto/ed25519"
	"slices"

	"github.com/ctconf/ct/agreement/internal/count"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// missedTries is how many rounds of holders are asked for a ballot's words.
	// After that, only an arrival is worth another.
	missedTries = 3
	// maxSought leaves most of maxWants for what is more urgent.
	maxSought = 6
)

// A missedBallot is one that the record lists, and whose words must be fetched.
type missedBallot struct {
	poll  Hash
	tries int
}

// seekMissed looks for the ballots that ended while this member held old.
func (e *Engine) seekMissed(old *record) {
	for _, v := range e.record.verdicts {
		if _, _, had := old.verdictOn(v.poll); !had && len(e.missed) < pollWindow {
			e.missed = append(e.missed, &missedBallot{poll: v.poll})
		}
	}
}

// noteMissedVotes tells the caller of the polls that were voted on while this
// member held old, other than ballots, as far as the record still has them.
func (e *Engine) noteMissedVotes(old *record) {
	for _, voted := range e.record.writersSince(nil) {
		_, ballot, _ := e.record.verdictOn(voted.ID)
		if !ballot && count.Tally(voted.Tally).Cast() > 1 && e.record.includes(voted.ID) && !old.includes(voted.ID) && e.knownPoll(voted.ID) == nil {
			e.learnLate(&poll{Poll: voted, base: e.record.counter}, &ruling{view: view{e: e, record: e.record}})
		}
	}
}

// tickMissed fetches a few at a time, by turns, for nobody may have some of them.
func (e *Engine) tickMissed() {
	e.missed = slices.DeleteFunc(e.missed, e.settleMissed)
	slices.SortStableFunc(e.missed, func(a, b *missedBallot) int { return a.tries - b.tries })
	idle := slices.DeleteFunc(slices.Clone(e.missed), e.isSought)
	sought := len(e.missed) - len(idle)
	idle = slices.DeleteFunc(idle, func(b *missedBallot) bool { return b.tries >= missedTries })
	if len(idle) == 0 || e.roster.Count() == 1 {
		return
	}
	others := slices.DeleteFunc(slices.Clone(e.roster.IDs()), func(id ID) bool { return id == e.me.ID })
	for _, b := range idle[:max(0, min(len(idle), maxSought-sought))] {
		b.tries++
		e.clock.Random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		e.want(wire.Item{Blob: b.poll}, others[:min(len(others), maxHolders)]...)
	}
}

func (e *Engine) seekAgain() {
	for _, b := range e.missed {
		b.tries = min(b.tries, missedTries-1)
	}
}

func (e *Engine) isSought(b *missedBallot) bool { return e.wanted(wire.Item{Blob: b.poll}) != nil }

// settleMissed tells the caller of a ballot whose words have come, and reports
// whether the search for them is over. A poll's ID is the hash of its initiator's
// key and its fields, so they are a blob like any other.
func (e *Engine) settleMissed(b *missedBallot) bool {
	const key = ed25519.PublicKeySize
	if _, listed, _ := e.record.verdictOn(b.poll); !listed || e.knownPoll(b.poll) != nil {
		return true
	}
	var m wire.Poll
	if data := e.documents.find(b.poll); len(data) > key && wire.Decode(data[key:], &m) {
		e.learnLate(newPoll(data[:key], data[key:], &m), &ruling{Terms: Terms{Ballot: true}, formal: true, view: view{e: e, record: e.record}})
		return true
	}
	return false
}

// noteDecided takes the tally of a poll that has just been decided. If it was
// put to a vote that this member missed, the caller is told all the same.
func (e *Engine) noteDecided(p *poll, r *ruling) {
	if known := e.knownPoll(p.ID); known != nil {
		known.Tally = p.Tally
	} else if r.Ballot || p.votes.Len() > 0 {
		e.learnLate(p, r)
	}
}

func (e *Engine) learnLate(p *poll, r *ruling) {
	p.ruling, p.shown, p.late = r, true, true
	final, reason, _ := e.standingOf(p)
	e.tell(p, final, fault{reason: reason})
}
