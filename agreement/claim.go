package agreement

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// maxClaims bounds the charters that one census weighs. Those who are not
	// members here can name half of them.
	maxClaims = 8
	// charterPatience is long enough to fetch the largest charter.
	charterPatience = 20 * time.Second
)

// A claim is a charter that someone was heard to hold during a census. It is
// weighed even if none of its holders falls in the sample.
type claim struct {
	charter Hash
	holders []ID
	form    *charterForm // once fetched, and until its policies are too
	lacking Hash         // the blob that it waits for; zero when that is over
}

// charters are those that a member knows, besides that of its record.
type charters struct {
	kept          *link   // this member's, until it holds a record
	rivalCharters []*link // the last few that were fetched
	encoded       struct {
		of    *link
		bytes []byte
	}
}

func (e *Engine) noteClaim(r report) {
	c, own := e.census, e.charter()
	if e.config.Version == 1 || own != nil && r.charter == own.id {
		return
	}
	if cl := c.claimTo(r.charter); cl != nil {
		if len(cl.holders) < maxHolders && !slices.Contains(cl.holders, r.from) {
			cl.holders = append(cl.holders, r.from)
		}
		if e.isFetching(cl) {
			e.want(wire.Item{Blob: cl.lacking}, r.from)
		}
		return
	}
	limit := maxClaims
	if own != nil && !own.admits(r.from) {
		limit /= 2
	}
	if len(c.claims) >= limit || slices.ContainsFunc(c.claims, func(cl *claim) bool { return cl.holders[0] == r.from && e.isFetching(cl) }) {
		return
	}
	cl := &claim{charter: r.charter, holders: []ID{r.from}}
	if c.claims = append(c.claims, cl); e.findLink(r.charter) == nil {
		e.fetchFor(cl, cmp.Or(r.charter, e.config.Policy)) // the empty charter is just the first policy
	}
}

func (c *census) claimTo(charter Hash) *claim {
	for _, cl := range c.claims {
		if cl.charter == charter {
			return cl
		}
	}
	return nil
}

func (e *Engine) fetchFor(cl *claim, blob Hash) {
	cl.lacking = blob
	e.want(wire.Item{Blob: blob}, cl.holders...)
}

func (e *Engine) isFetching(cl *claim) bool {
	return cl.lacking != Hash{} && e.wanted(wire.Item{Blob: cl.lacking}) != nil && e.findLink(cl.charter) == nil
}

func (e *Engine) awaitsCharter() bool { return slices.ContainsFunc(e.census.claims, e.isFetching) }

// needs reports whether a claim waits for this policy.
func (c *census) needs(policy Hash) bool {
	return slices.ContainsFunc(c.claims, func(cl *claim) bool { return cl.form != nil && cl.lacking == policy })
}

// takeCharter reports whether data may be the charter that ends in id.
func (e *Engine) takeCharter(id Hash, data []byte) bool {
	var f charterForm
	if !wire.Decode(data, &f) {
		return false
	}
	if e.census != nil && e.census.claimTo(id) != nil {
		e.census.claimTo(id).form = &f
	}
	return true
}

// source returns a policy that is loaded or in this member's charter, or nil.
func (e *Engine) source(policy Hash) []byte {
	if p := e.policy(policy); p != nil {
		return p.source
	}
	for l := e.charter(); l != nil; l = l.parent {
		if l.policy == policy {
			return l.source
		}
	}
	return nil
}

// pursueClaims checks the charters whose policies are all here, and counts the
// reports that waited for them.
func (e *Engine) pursueClaims() {
	c := e.census
	if c == nil {
		return
	}
	for _, cl := range c.claims {
		if cl.form == nil || !e.gatherSources(cl) {
			continue
		}
		if l := e.readCharter(cl.form, c.sources); l != nil && l.id == cl.charter && e.findLink(l.id) == nil {
			e.rivalCharters = append(e.rivalCharters[max(0, len(e.rivalCharters)+1-maxClaims):], l)
		}
		cl.form, cl.lacking = nil, Hash{}
	}
	for _, id := range slices.Sorted(maps.Keys(c.waiting)) {
		r := c.waiting[id]
		delete(c.waiting, id)
		e.tally(r)
	}
}

// gatherSources reports whether the census has every policy of a claim, and
// otherwise fetches the next.
func (e *Engine) gatherSources(cl *claim) bool {
	sources, size := e.census.sources, 0
	for _, hash := range cl.form.policies {
		policy := Hash(hash)
		if source := e.source(policy); source != nil {
			sources[policy] = source
		}
		if size += len(sources[policy]); size > maxCharter+MaxSource {
			break // no member has made it, so let it fail
		} else if sources[policy] == nil {
			e.fetchFor(cl, policy)
			return false
		}
	}
	return true
}

// weighCharters returns the charter that stands by the census so far, or nil if
// none is known.
func (e *Engine) weighCharters() *link {
	c, own := e.census, e.charter()
	if leader, _ := e.standings(nil); own == nil && leader.charter == nil {
		return nil
	} else if own == nil {
		own = leader.charter.at(0) // on the word of most, like the record
	}
	heads, held := []*link{own}, map[ID]*link{e.me.ID: own}
	for _, cl := range c.claims {
		if l := e.findLink(cl.charter); l != nil && l.at(0) == own.at(0) {
			heads = append(heads, l)
		}
	}
	for id, r := range c.counted {
		if r.at = c.began; e.Ready() && e.supports(r) {
			held[id] = own
		} else {
			held[id] = c.camps[campKey{r.record, r.charter}].charter
		}
	}
	return chooseCharter(heads, held)
}
