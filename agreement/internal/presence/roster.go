// Package presence knows who is in a conference. It decides when this member
// announces itself, whom it probes, who is gone and how large the group is. It
// sends nothing: the engine tells it what was heard, and asks it what is due.
//
// The type parameter is the engine's type of member ID.
package presence

import (
	"container/list"
	"crypto/ed25519"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	ms = time.Millisecond
	// maxAbsent bounds the keys that are remembered though not present, so
	// that their old messages are known for replays.
	maxAbsent = 4096
	// floodMemory is how long a flood of keys is taken to have gone on before
	// it was noticed, and to go on after.
	floodMemory = 10 * time.Second
)

// newKeyRate is how fast unknown keys are looked at: a little above the pace of
// a roll call.
var newKeyRate = timing.Rate{Period: time.Second / 600, Burst: 1500}

// A Change is what became of a peer.
type Change int

// The changes.
const (
	Joined Change = iota
	Updated
	Left // it said goodbye
	Lost // it fell silent and answered no probe
)

type state byte

const (
	stranger state = iota // has not announced itself
	live
	lost
	left
)

// A Profile is what a peer has announced about itself.
type Profile struct {
	Name, Info string
	From       netip.Addr
	// Personal and Tickets are encoded maps: its personal variables, and when
	// each was set by the logical clock.
	Personal, Tickets string
}

// A Peer is a key that has been heard or asked after, or this member itself.
type Peer[ID ~string] struct {
	ID  ID
	Key ed25519.PublicKey // nil until heard
	Profile
	// These are for the engine to meter what the peer sends, and sets off.
	Messages, Dialogs, Proofs timing.Bucket
	// Proof is a short message from the latest epoch of the key, if one came.
	Proof wire.Envelope

	state      state
	place      *list.Element // in Roster.present or Roster.absent
	unreported bool          // live, and the engine has not been told

	window    replayWindow
	lastAlive uint64 // sequence number
	heard     int    // messages
	joinedAt  timing.Instant
	heardAt   timing.Instant
	lostAt    timing.Instant
	interval  time.Duration // between announcements, when last heard

	watchedSince timing.Instant // zero unless the record names it
	expected     bool           // named by the record, not heard, and not yet found gone
	suspected    bool
	probes       int // that have gone unanswered
	probedAt     timing.Instant
}

// Live reports whether p has announced itself, and has not gone. p may be nil.
func (p *Peer[ID]) Live() bool { return p != nil && p.state == live }

// Present reports whether p is live, or has the benefit of the doubt. p may be nil.
func (p *Peer[ID]) Present() bool { return p != nil && (p.state == live || p.expected) }

// Left reports whether p's last word was goodbye. p may be nil.
func (p *Peer[ID]) Left() bool { return p != nil && p.state == left }

// Suspected reports whether p is being probed.
func (p *Peer[ID]) Suspected() bool { return p.suspected }

// JoinedAt is when p last became live; zero if it was there before this member.
func (p *Peer[ID]) JoinedAt() timing.Instant { return p.joinedAt }

// HeardAt is when p's latest message came.
func (p *Peer[ID]) HeardAt() timing.Instant { return p.heardAt }

// Seen reports whether a message from p is a replay.
func (p *Peer[ID]) Seen(sequence uint64) bool { return p.window.seen(sequence) }

type publicKey [ed25519.PublicKeySize]byte

// A Roster is everyone who is or was heard. Hearing a member costs the same
// whatever its size.
type Roster[ID ~string] struct {
	// Me is this member. Its profile is the engine's to set.
	Me *Peer[ID]

	clock   *timing.Clock
	observe func(*Peer[ID], Change)
	entered bool

	peers   map[ID]*Peer[ID]
	byKey   map[publicKey]*Peer[ID] // saves hashing the key of every message
	present list.List               // of the other live peers, longest silent first
	absent  list.List               // of the rest, oldest first
	sorted  []ID                    // the live ones; nil when out of date

	newKeys   timing.Bucket
	floodedAt timing.Instant

	contact
	sizes sizeReports[ID]
	prober[ID]
	announcer
}

// New returns a roster of the one member who holds key. observe is told of
// each change to another member, as it happens.
func New[ID ~string](clock *timing.Clock, key ed25519.PublicKey, name string, observe func(*Peer[ID], Change)) *Roster[ID] {
	me := &Peer[ID]{ID: ID(wire.IDOf(key)), Key: key, Profile: Profile{Name: name}, state: live}
	return &Roster[ID]{
		Me: me, clock: clock, observe: observe,
		peers: map[ID]*Peer[ID]{me.ID: me},
		byKey: map[publicKey]*Peer[ID]{publicKey(key): me},
	}
}

// Find returns the peer with this ID, or nil.
func (r *Roster[ID]) Find(id ID) *Peer[ID] { return r.peers[id] }

// FindKey returns the peer who has been heard with this key, or nil.
func (r *Roster[ID]) FindKey(key ed25519.PublicKey) *Peer[ID] { return r.byKey[publicKey(key)] }

// Count returns how many are live, this member included.
func (r *Roster[ID]) Count() int { return r.present.Len() + 1 }

// Absent returns how many are known and not live.
func (r *Roster[ID]) Absent() int { return r.absent.Len() }

// IDs returns those who are live, sorted. The caller must not change the slice.
func (r *Roster[ID]) IDs() []ID {
	if r.sorted == nil {
		r.sorted = append(make([]ID, 0, r.Count()), r.Me.ID)
		for at := r.present.Front(); at != nil; at = at.Next() {
			r.sorted = append(r.sorted, at.Value.(*Peer[ID]).ID)
		}
		slices.Sort(r.sorted)
	}
	return r.sorted
}

// peer returns the entry for id, making one if need be.
func (r *Roster[ID]) peer(id ID) *Peer[ID] {
	p := r.peers[id]
	if p == nil {
		p = &Peer[ID]{ID: id}
		r.peers[id] = p
		r.shelve(p)
	}
	return p
}

// HasRoom reports whether a message from an unknown key may be looked at. When
// such keys come faster than members could, those that have spoken only once
// are thrown out, and must speak twice to enter.
func (r *Roster[ID]) HasRoom() bool {
	if r.newKeys.Take(r.clock.Now(), newKeyRate, 1) {
		return true
	}
	if r.clock.Since(r.floodedAt) >= floodMemory {
		for at := r.present.Back(); at != nil; {
			p := at.Value.(*Peer[ID])
			if at = at.Prev(); p.heard == 1 && r.clock.Since(p.heardAt) < floodMemory {
				r.drop(p, lost)
			}
		}
	}
	r.floodedAt = r.clock.Now()
	return false
}

// Meet returns the entry for a key that is heard for the first time.
func (r *Roster[ID]) Meet(key ed25519.PublicKey) *Peer[ID] {
	p := r.peer(ID(wire.IDOf(key)))
	p.Key, r.byKey[publicKey(key)] = slices.Clone(key), p
	return p
}

// shelve files p among the absent, and forgets the oldest if they are too many.
func (r *Roster[ID]) shelve(p *Peer[ID]) {
	p.place = r.absent.PushBack(p)
	for r.absent.Len() > maxAbsent {
		if oldest := r.absent.Front().Value.(*Peer[ID]); oldest.watchedSince != 0 {
			r.absent.MoveToBack(oldest.place)
		} else {
			r.absent.Remove(oldest.place)
			delete(r.peers, oldest.ID)
			if oldest.Key != nil {
				delete(r.byKey, publicKey(oldest.Key))
			}
			oldest.suspected = false
		}
	}
}

// Hear takes an authentic message as a sign of life, or of leaving. It returns
// false if p would join and there is no room.
func (r *Roster[ID]) Hear(p *Peer[ID], sequence uint64, m wire.Message) bool {
	p.window.mark(sequence)
	p.heard++
	if sequence != p.window.newest {
		return true // overtaken, perhaps by a goodbye
	}
	p.heardAt, p.interval = r.clock.Now(), r.Interval()
	p.probes, p.suspected = 0, false
	r.regainContact()
	name, announces := p.Name, p.state == lost && p.lastAlive != 0
	switch m := m.(type) {
	case *wire.Bye:
		r.drop(p, left)
		return true
	case *wire.Alive:
		name, announces = m.Name, true
	case *wire.Poll:
		name, announces = m.Name, true
	case *wire.Response:
		name, announces = m.Name, true
	}
	switch {
	case p.state == live:
		r.present.MoveToBack(p.place)
	case !announces:
	case r.Count() >= wire.MaxGroup, p.heard == 1 && r.clock.Since(r.floodedAt) < floodMemory:
		return false
	default:
		p.Name = name
		// An alive has more to tell, so HearAlive reports one who enters by it.
		if r.admit(p); m.Kind() != wire.KindAlive {
			r.report(p, Joined)
		}
	}
	return true
}

// HearAlive follows [Roster.Hear] for an alive that took size bytes on the
// network. It reports whether that is the latest word of a live peer.
func (r *Roster[ID]) HearAlive(p *Peer[ID], sequence uint64, m *wire.Alive, from netip.Addr, size int) (latest bool) {
	if p.state != live {
		return false
	}
	before := p.Profile
	if latest = sequence > p.lastAlive; latest {
		p.lastAlive, p.Profile = sequence, Profile{m.Name, m.Info, from, m.Personal, m.Tickets}
		r.weighAlive(size)
		r.noteSize(p.ID, m.Size)
	}
	if p.unreported {
		r.report(p, Joined)
	} else if p.Profile != before {
		r.report(p, Updated)
	}
	return latest
}

// Rejoin takes p as having only just joined.
func (r *Roster[ID]) Rejoin(p *Peer[ID]) { p.joinedAt = r.clock.Now() }

func (r *Roster[ID]) admit(p *Peer[ID]) {
	r.absent.Remove(p.place)
	p.place = r.present.PushBack(p)
	p.state, p.expected, p.unreported, r.sorted = live, false, true, nil
	if p.joinedAt = 0; r.entered {
		p.joinedAt = r.clock.Now()
	}
}

// drop takes p as gone.
func (r *Roster[ID]) drop(p *Peer[ID], how state) {
	wasPresent := p.Present()
	if p.state == live {
		r.present.Remove(p.place)
		r.shelve(p)
		r.sorted = nil
		r.forgetSize(p.ID)
		p.lostAt = r.clock.Now()
	}
	p.expected, p.suspected, p.probes = false, false, 0
	if p.state != left {
		p.state = how
	}
	if wasPresent {
		r.report(p, map[state]Change{lost: Lost, left: Left}[how])
	}
	if how == left {
		p.Personal, p.Tickets = "", ""
	}
}

func (r *Roster[ID]) report(p *Peer[ID], change Change) {
	p.unreported = false
	r.observe(p, change)
}
