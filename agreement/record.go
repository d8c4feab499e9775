package agreement

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ctconf/ct/agreement/internal/wire"
)

// MaxRecord is the limit in bytes on a record: its variables, and the polls
// that last wrote them.
const MaxRecord = 64 << 10

const (
	// pollWindow is how many decisions a poll may lag behind the record. The
	// record lists that many polls, so none can pass twice.
	pollWindow = 128
	// pollMark is how much of a poll's ID is listed.
	pollMark = 8
	// keptVerdicts is how many ballots the record lists beyond that window.
	keptVerdicts = 16
)

// A record is the shared state. It never changes once sealed.
type record struct {
	counter   uint64
	vars      Vars
	writes    []write // oldest first
	recent    []byte  // the last polls to be decided, oldest first
	charterID Hash
	verdicts  []verdict // oldest first

	// charter is nil in a record that is only proposed, if it adds a link.
	charter *link

	// Derived by index:
	encoded []byte
	hash    Hash
	policy  Hash
	membership
}

// A verdict is how a ballot ended.
type verdict struct {
	counter uint64
	poll    Hash
	reason  Reason
	tally   Tally
}

func (v *verdict) Fields(c *wire.Codec) {
	c.Counter(1, &v.counter)
	c.Hash(2, (*wire.Hash)(&v.poll))
	c.Text(3, (*string)(&v.reason), MaxLabel)
	c.Tally(4, (*wire.Tally)(&v.tally))
	c.Require(v.reason == Passed || v.reason == Rejected || v.reason == Withdrawn)
}

// A write is a decision that was the last to set some variables.
type write struct {
	counter uint64
	poll    Poll
	names   []string
}

func (w *write) Fields(c *wire.Codec) {
	args := w.poll.Args.pack()
	var names [][]byte
	for _, name := range w.names {
		names = append(names, []byte(name))
	}
	c.Counter(1, &w.counter)
	c.Hash(2, (*wire.Hash)(&w.poll.ID))
	c.Text(3, &w.poll.Label, MaxLabel)
	c.ID(4, (*string)(&w.poll.Initiator))
	c.Vars(5, &args.enc, MaxArgs)
	c.List(6, &names)
	c.Tally(7, (*wire.Tally)(&w.poll.Tally))
	if c.Read() {
		w.poll.Args = args.Map()
		for _, name := range names {
			w.names = append(w.names, string(name))
		}
	}
}

func (r *record) Fields(c *wire.Codec) {
	vars := r.vars.pack()
	var writes, verdicts [][]byte
	for i := range r.verdicts {
		verdicts = append(verdicts, wire.Encode(nil, &r.verdicts[i]))
	}
	for i := range r.writes {
		writes = append(writes, wire.Encode(nil, &r.writes[i]))
	}
	c.Counter(1, &r.counter)
	c.Vars(2, &vars.enc, MaxRecord)
	c.List(3, &writes)
	c.Bytes(4, &r.recent)
	c.Hash(5, (*wire.Hash)(&r.charterID))
	c.List(6, &verdicts)
	c.Require(len(r.recent)%pollMark == 0 && len(r.recent) <= pollWindow*pollMark)
	if c.Read() {
		r.vars, r.writes = vars.Map(), make([]write, len(writes))
		for i := range writes {
			c.Require(wire.Decode(writes[i], &r.writes[i]))
		}
		r.verdicts = make([]verdict, len(verdicts))
		for i := range verdicts {
			c.Require(wire.Decode(verdicts[i], &r.verdicts[i]))
		}
	}
}

// firstVars returns the variables with which a sitting starts.
func firstVars(policy *loadedPolicy, session, standing Vars) Vars {
	vars := Vars{}
	maps.Copy(vars, policy.rules.Vars())
	maps.Copy(vars, session)
	maps.Copy(vars, standing)
	vars[VarPolicy] = String(policy.hash.String())
	return vars
}

// firstRecord returns the record with which a sitting starts under a charter.
func (e *Engine) firstRecord(charter *link) (*record, error) {
	r := &record{vars: firstVars(e.loadPolicy(charter.source), e.config.Vars, charter.standing), charter: charter, charterID: charter.id}
	return r, r.seal()
}

// parseRecord reads a record that another member sent. It keeps encoded.
func parseRecord(encoded []byte) (*record, bool) {
	r := new(record)
	return r, wire.Decode(encoded, r) && r.index(encoded) == nil
}

// successor returns the record that follows r when poll sets the names, so
// that the variables become vars. It has yet to be sealed.
func (r *record) successor(poll Poll, names []string, vars Vars) *record {
	next := &record{counter: r.counter + 1, vars: vars, charter: r.charter, charterID: r.charterID, verdicts: r.verdicts}
	for len(next.verdicts) > keptVerdicts && next.verdicts[0].counter+pollWindow <= next.counter {
		next.verdicts = next.verdicts[1:]
	}
	for _, w := range r.writes {
		w.names = slices.DeleteFunc(slices.Clone(w.names), func(name string) bool {
			return slices.Contains(names, name) || vars[name].Kind() == KindNil
		})
		if len(w.names) > 0 {
			next.writes = append(next.writes, w)
		}
	}
	if len(names) > 0 {
		next.writes = append(next.writes, write{next.counter, poll, names})
	}
	kept := r.recent[max(0, len(r.recent)-(pollWindow-1)*pollMark):]
	next.recent = slices.Concat(kept, poll.ID[:pollMark])
	return next
}

func (r *record) seal() error {
	for name, v := range r.vars {
		if v.Kind() == KindNil {
			delete(r.vars, name)
		} else if !wire.WellFormed(v.enc, MaxDepth) {
			return fmt.Errorf("a variable is not a finite number, or nests more than %d deep", MaxDepth)
		}
	}
	return r.index(wire.Encode(make([]byte, 0, 2*typicalMap+len(r.recent)), r))
}

func (r *record) index(encoded []byte) (err error) {
	if r.counter > wire.MaxCounter {
		return errors.New("the record's counter has run out")
	}
	if len(encoded) > MaxRecord {
		return fmt.Errorf("the record would have %d bytes; the limit is %d", len(encoded), MaxRecord)
	}
	if r.policy, err = ParseHash(r.vars[VarPolicy].Text()); err != nil {
		return errors.New("the variable " + VarPolicy + " must be the hash of a policy")
	}
	r.encoded, r.hash = encoded, HashOf(encoded)
	r.membership = membershipIn(r.vars)
	return nil
}

// admits reports whether id may take part. Until a record is held, all may.
func (r *record) admits(id ID) bool { return r == nil || r.membership.admits(id) }

// includes reports whether the poll is among the last pollWindow decided.
func (r *record) includes(poll Hash) bool {
	for mark := range slices.Chunk(r.recent, pollMark) {
		if bytes.Equal(mark, poll[:pollMark]) {
			return true
		}
	}
	return false
}

// verdictOn returns how a poll ended, if the record can tell. Only that on a
// ballot has a tally.
func (r *record) verdictOn(poll Hash) (v verdict, ballot, decided bool) {
	for _, v := range r.verdicts {
		if v.poll == poll {
			return v, true, true
		}
	}
	return verdict{poll: poll}, false, r.includes(poll)
}

// takes reports whether p may still be decided on r. A formal ballot may have
// been opened on a longer record, which has been overruled since.
func (r *record) takes(p *poll, formal bool) bool {
	_, _, decided := r.verdictOn(p.ID)
	return (formal || p.base <= r.counter) && r.counter < p.base+pollWindow && !decided
}

// writtenSince reports whether any of the variables was set after counter.
func (r *record) writtenSince(counter uint64, variables Vars) bool {
	for _, w := range r.writes {
		for _, name := range w.names {
			if _, ok := variables[name]; ok && w.counter > counter {
				return true
			}
		}
	}
	return false
}

// agrees reports whether r gives the variables these values.
func (r *record) agrees(values Vars) bool {
	for name, v := range values {
		if r.vars[name] != v {
			return false
		}
	}
	return true
}

// writersSince returns the polls that r names as writers and old does not.
// With no old record, that is all of them.
func (r *record) writersSince(old *record) []Poll {
	var polls []Poll
	for _, w := range r.writes {
		if old == nil || w.counter > old.counter {
			polls = append(polls, w.poll)
		}
	}
	return polls
}

// follows reports whether r is known to have come from old by further
// decisions.
func (r *record) follows(old *record) bool {
	if r.counter <= old.counter || r.counter-old.counter >= pollWindow || r.charter.find(old.charterID) == nil {
		return false
	}
	shared := len(r.recent) - int(r.counter-old.counter)*pollMark
	return shared >= 0 && bytes.HasSuffix(old.recent, r.recent[:shared])
}
