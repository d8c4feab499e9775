package agreement

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// Chunks go chunkBurst at a time, each chunkGap: 400 a second.
	chunkBurst = 4
	chunkGap   = 10 * ms
	// maxOutgoing bounds the blobs that wait to be sent, and those kept after.
	maxOutgoing = 8
	// maxAssemblies and assemblyBytes bound the blobs being received, and
	// assemblyTime is how long one is kept with nothing new heard of it.
	maxAssemblies = 32
	assemblyBytes = 8 << 20
	assemblyTime  = 4 * time.Second
)

// blobs move what does not fit a datagram. A blob is always sent whole: in a
// large group every chunk is missing somewhere.
type blobs struct {
	outgoing   []*outgoing
	chunkAt    timing.Instant
	assemblies []*assembly
	assembled  int // bytes in them
	completed  recentSet
	documents  documents
}

// documents are the last few rolls and polls that were fetched.
type documents []document

type document struct {
	hash Hash
	data []byte
}

const maxDocuments = 8

func (ds documents) find(h Hash) []byte {
	for _, d := range ds {
		if d.hash == h {
			return d.data
		}
	}
	return nil
}

// document returns the roll or the poll that has this hash, or nil.
func (e *Engine) document(h Hash) []byte {
	polls := slices.Clone(e.polls)
	for _, o := range e.outcomes {
		polls = append(polls, o.poll)
	}
	for _, p := range polls {
		if p.ID == h && p.ruling.formal {
			return slices.Concat([]byte(p.key), p.proposal)
		} else if p.rollHash == h && p.roll != nil {
			return encodeRoll(p.roll)
		}
	}
	return nil
}

type outgoing struct {
	hash    Hash
	data    []byte
	content wire.Content
	next    int // the chunk to send; all have gone when it equals count
}

func (o *outgoing) count() int { return (len(o.data) + wire.ChunkSize - 1) / wire.ChunkSize }
func (o *outgoing) sent() bool { return o.next == o.count() }

// An assembly takes chunks from one sender only, so nobody can spoil another's.
type assembly struct {
	hash    Hash
	from    ID
	count   int
	chunks  map[int][]byte
	size    int
	heardAt timing.Instant
}

func (e *Engine) sendBlob(h Hash, data []byte, content wire.Content) {
	o := &outgoing{hash: h, data: data, content: content}
	at := slices.IndexFunc(e.outgoing, func(old *outgoing) bool { return old.hash == o.hash })
	if at >= 0 && !e.outgoing[at].sent() {
		return
	}
	if at < 0 && len(e.outgoing) == maxOutgoing {
		at = max(0, slices.IndexFunc(e.outgoing, (*outgoing).sent))
	}
	if at >= 0 {
		e.outgoing = slices.Delete(e.outgoing, at, at+1)
	}
	e.outgoing = append(e.outgoing, o)
	if e.chunkAt == 0 {
		e.chunkAt = e.clock.After(0)
	}
}

func (e *Engine) serveBlob(h Hash) {
	if r := e.recordByHash(h); r != nil {
		e.sendBlob(h, r.encoded, wire.BlobStored)
	} else if source := e.source(h); source != nil {
		e.sendBlob(h, source, wire.BlobStored)
	} else if l := e.charter().find(h); l != nil {
		f := l.form()
		f.sources = nil
		e.sendBlob(h, wire.Encode(nil, f), wire.BlobCharter)
	} else if data := e.document(h); data != nil {
		e.sendBlob(h, data, wire.BlobStored)
	} else if at := slices.IndexFunc(e.outgoing, func(o *outgoing) bool { return o.hash == h }); at >= 0 {
		e.sendBlob(h, e.outgoing[at].data, e.outgoing[at].content)
	}
}

func (e *Engine) tickBlobs() {
	for _, a := range slices.Clone(e.assemblies) {
		if e.clock.Since(a.heardAt) > assemblyTime {
			e.discard(a)
		}
	}
	if !e.clock.Due(e.chunkAt) {
		return
	}
	e.chunkAt = 0
	for range chunkBurst {
		// The shortest goes first, so that a record does not wait for a vote.
		var o *outgoing
		for _, other := range e.outgoing {
			if !other.sent() && (o == nil || other.count()-other.next < o.count()-o.next) {
				o = other
			}
		}
		if o == nil {
			return
		}
		data := o.data[o.next*wire.ChunkSize:]
		e.send(&wire.Chunk{Blob: o.hash, Index: o.next, Count: o.count(), Content: o.content, Data: data[:min(len(data), wire.ChunkSize)]})
		o.next++
		e.chunkAt = e.clock.After(chunkGap)
	}
}

func (e *Engine) discard(a *assembly) {
	e.assembled -= a.size
	e.assemblies = slices.DeleteFunc(e.assemblies, func(other *assembly) bool { return other == a })
}

// lacks reports whether this member has a use for a chunk. Most are sent again
// for the sake of a few.
func (e *Engine) lacks(m *wire.Chunk) bool {
	switch {
	case e.wanted(wire.Item{Blob: m.Blob}) != nil:
		return true
	case m.Content == wire.BlobRecap:
		return e.Ready() && e.wanted(wire.Item{After: e.record.hash}) != nil
	}
	return m.Content == wire.BlobMessage && !e.completed.has(m.Blob)
}

func (e *Engine) onChunk(p *peer, m *wire.Chunk, from netip.Addr) {
	a, w := e.assemblyFor(p.ID, m), e.want(wire.Item{Blob: m.Blob}, p.ID)
	if a.chunks[m.Index] == nil && m.Count == a.count {
		a.chunks[m.Index] = slices.Clone(m.Data)
		a.size, e.assembled, a.heardAt = a.size+len(m.Data), e.assembled+len(m.Data), e.clock.Now()
		// Stay with a holder that is getting somewhere.
		w.holders = slices.Insert(slices.DeleteFunc(w.holders, func(id ID) bool { return id == p.ID }), 0, p.ID)
		w.tries = 0
	}
	if w.holders[0] == p.ID {
		e.postpone(w)
	}
	if len(a.chunks) == a.count {
		e.complete(a, m.Content, from)
	}
	for len(e.assemblies) > maxAssemblies || e.assembled > assemblyBytes {
		e.discard(e.assemblies[hoarder(e.assemblies, func(a *assembly) ID { return a.from })])
	}
}

func (e *Engine) assemblyFor(sender ID, m *wire.Chunk) *assembly {
	for _, a := range e.assemblies {
		if a.hash == m.Blob && a.from == sender {
			return a
		}
	}
	a := &assembly{hash: m.Blob, from: sender, count: m.Count, chunks: map[int][]byte{}, heardAt: e.clock.Now()}
	e.assemblies = append(e.assemblies, a)
	return a
}

func (e *Engine) complete(a *assembly, content wire.Content, from netip.Addr) {
	data := make([]byte, 0, a.size)
	for i := range a.count {
		data = append(data, a.chunks[i]...)
	}
	genuine := HashOf(data) == a.hash
	if content == wire.BlobCharter {
		genuine = e.takeCharter(a.hash, data)
	}
	if e.discard(a); !genuine {
		e.stats.Malformed++
		w := e.wanted(wire.Item{Blob: a.hash})
		w.holders = append(w.holders[1:], w.holders[0])
		return
	}
	e.completed.add(a.hash)
	e.unwant(wire.Item{Blob: a.hash})
	switch {
	case content == wire.BlobCharter:
		e.pursueClaims()
	case e.targetNeeds(a.hash) && e.target.fetched == nil:
		if r, ok := parseRecord(data); ok {
			e.target.fetched = r
			e.pursueTarget()
		} else {
			e.abandonTarget()
		}
	case content == wire.BlobStored && e.needsPolicy(a.hash):
		e.loadPolicy(data)
		e.pursueClaims()
		e.pursueTarget()
		e.clock.After(0)
	case content == wire.BlobStored:
		e.documents = append(e.documents[max(0, len(e.documents)+1-maxDocuments):], document{a.hash, data})
		e.clock.After(0)
	case content == wire.BlobRecap:
		e.onRecap(&wire.Recap{Messages: [][]byte{data}})
	case content == wire.BlobMessage:
		if v, ok := wire.Open(data); ok && v.Kind() != wire.KindChunk {
			e.receive(data, from)
		}
	}
}

// needsPolicy reports whether anything waits for this source.
func (e *Engine) needsPolicy(h Hash) bool {
	return h == e.config.Policy || e.targetNeeds(h) || e.census != nil && e.census.needs(h) ||
		slices.ContainsFunc(e.polls, func(p *poll) bool { return p.missing == h }) ||
		slices.ContainsFunc(e.pending, func(d *decision) bool { return d.missing == h })
}
