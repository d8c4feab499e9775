package agreement

import (
	"crypto/ed25519"
	"slices"

	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// missedTries is how many rounds of holders are asked for a ballot's words.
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

// tickMissed fetches a few at a time, by turns, for nobody may have some of them.
func (e *Engine) tickMissed() {
	e.missed = slices.DeleteFunc(e.missed, e.settleMissed)
	slices.SortStableFunc(e.missed, func(a, b *missedBallot) int { return a.tries - b.tries })
	idle := slices.DeleteFunc(slices.Clone(e.missed), e.isSought)
	if len(idle) == 0 || e.roster.Count() == 1 {
		return
	}
	others := slices.DeleteFunc(slices.Clone(e.roster.IDs()), func(id ID) bool { return id == e.me.ID })
	for _, b := range idle[:max(0, min(len(idle), maxSought-(len(e.missed)-len(idle))))] {
		b.tries++
		e.clock.Random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		e.want(wire.Item{Blob: b.poll}, others[:min(len(others), maxHolders)]...)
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
	return b.tries >= missedTries && !e.isSought(b)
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
