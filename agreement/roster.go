package agreement

import (
	"container/list"
	"crypto/ed25519"
	"slices"
	"time"
)

const (
	// maxGroup bounds the roster, and any count that a message claims.
	maxGroup = 1 << 14
	// maxAbsent bounds the keys that are remembered though not present, so
	// that their old messages are known for replays.
	maxAbsent = 4096
	// floodMemory is how long a flood of keys is taken to have gone on before
	// it was noticed, and to go on after.
	floodMemory = 10 * time.Second
)

type publicKey [ed25519.PublicKeySize]byte

type standing byte

const (
	stranger standing = iota // has not announced itself
	live
	lost
	left
)

// A peer is a key that has been heard or asked after, or this member itself.
type peer struct {
	Member
	key        ed25519.PublicKey // nil until heard
	standing   standing
	place      *list.Element // in roster.present or roster.absent
	unreported bool          // live, and the caller has not been told

	window    replayWindow
	lastAlive uint64 // sequence number
	allowance bucket // for messages
	dialogs   bucket // for polls
	messages  int
	joinedAt  instant // zero for those who were there before this member
	heardAt   instant
	interval  time.Duration // between announcements, when last heard

	tickets  Value
	personal map[string]personalVar

	watchedSince instant // zero unless the record names it
	expected     bool    // named by the record, not heard, and not yet found gone
	suspected    bool
	probes       int // that have gone unanswered
	probedAt     instant
}

// roster knows who is in the conference. Hearing a member costs the same
// whatever its size.
type roster struct {
	me           *peer
	peers        map[ID]*peer
	byKey        map[publicKey]*peer // saves hashing the key of every message
	present      list.List           // of the other live peers, longest silent first
	absent       list.List           // of the rest, oldest first
	sorted       []ID                // the live ones; nil when out of date
	withPersonal map[ID]*peer
	ticketClock  float64
	sizes        sizeReports

	newKeys   bucket
	floodedAt instant
}

func newRoster(config Config) roster {
	key := config.Key.Public().(ed25519.PublicKey)
	me := &peer{Member: Member{ID: IDOf(key), Name: config.Name}, key: key, standing: live}
	return roster{
		me:           me,
		peers:        map[ID]*peer{me.ID: me},
		byKey:        map[publicKey]*peer{publicKey(key): me},
		withPersonal: map[ID]*peer{},
	}
}

// Roster returns everyone who is heard, sorted by ID. It includes this member
// and those who are not admitted.
func (e *Engine) Roster() []Member {
	members := make([]Member, 0, e.count())
	for _, id := range e.sortedIDs() {
		members = append(members, e.peers[id].Member)
	}
	return members
}

// Member returns one of the [Engine.Roster].
func (e *Engine) Member(id ID) (Member, bool) {
	if p := e.peers[id]; p != nil && p.standing == live {
		return p.Member, true
	}
	return Member{}, false
}

func (r *roster) count() int { return r.present.Len() + 1 }

func (r *roster) sortedIDs() []ID {
	if r.sorted == nil {
		r.sorted = append(make([]ID, 0, r.count()), r.me.ID)
		for at := r.present.Front(); at != nil; at = at.Next() {
			r.sorted = append(r.sorted, at.Value.(*peer).ID)
		}
		slices.Sort(r.sorted)
	}
	return r.sorted
}

// peer returns the entry for id, making one if need be.
func (r *roster) peer(id ID) *peer {
	p := r.peers[id]
	if p == nil {
		p = &peer{Member: Member{ID: id}}
		r.peers[id] = p
		r.shelve(p)
	}
	return p
}

// meet returns the entry for a key that is heard for the first time.
func (r *roster) meet(key ed25519.PublicKey) *peer {
	p := r.peer(IDOf(key))
	p.key, r.byKey[publicKey(key)] = slices.Clone(key), p
	return p
}

// shelve files p among the absent, and forgets the oldest if they are too many.
func (r *roster) shelve(p *peer) {
	p.place = r.absent.PushBack(p)
	for r.absent.Len() > maxAbsent {
		if oldest := r.absent.Front().Value.(*peer); oldest.watchedSince != 0 {
			r.absent.MoveToBack(oldest.place)
		} else {
			r.absent.Remove(oldest.place)
			delete(r.peers, oldest.ID)
			if oldest.key != nil {
				delete(r.byKey, publicKey(oldest.key))
			}
			oldest.suspected = false
		}
	}
}

// hear takes an authentic message as a sign of life, or of leaving.
func (e *Engine) hear(p *peer, v envelope, m message) {
	p.window.mark(v.sequence())
	p.messages++
	if v.sequence() != p.window.newest {
		return // overtaken, perhaps by a goodbye
	}
	p.heardAt, p.interval = e.now, e.interval()
	p.probes, p.suspected = 0, false
	name, announces := p.Name, p.standing == lost && p.lastAlive != 0
	switch m := m.(type) {
	case *byeMsg:
		e.drop(p, left)
		return
	case *aliveMsg:
		name, announces = m.name, true
	case *pollMsg:
		name, announces = m.name, true
	case *responseMsg:
		name, announces = m.name, true
	}
	switch {
	case p.standing == live:
		e.present.MoveToBack(p.place)
	case !announces:
	case e.present.Len() >= maxGroup-1, p.messages == 1 && e.since(e.floodedAt) < floodMemory:
		e.stats.Throttled++
	default:
		p.Name = name
		e.enter(p, m.kind() != kindAlive)
	}
}

// enter makes p live. An alive has more to tell, so it is left to onAlive to
// report a member that enters by one.
func (e *Engine) enter(p *peer, report bool) {
	e.absent.Remove(p.place)
	p.place = e.present.PushBack(p)
	p.standing, p.expected, p.unreported, e.sorted = live, false, true, nil
	if p.joinedAt = 0; e.Ready() {
		p.joinedAt = e.now
	}
	e.indexPersonal(p)
	if report {
		e.report(p, Joined)
	}
}

// drop takes p as gone.
func (e *Engine) drop(p *peer, how standing) {
	wasPresent := p.standing == live || p.expected
	if p.standing == live {
		e.present.Remove(p.place)
		e.shelve(p)
		e.sorted = nil
		e.forgetSize(p.ID)
	}
	p.expected, p.suspected, p.probes = false, false, 0
	if p.standing != left {
		p.standing = how
	}
	e.indexPersonal(p)
	e.forgetReport(p.ID)
	if wasPresent {
		e.report(p, map[standing]Status{lost: Lost, left: Left}[how])
		e.pollsLose(p.ID)
	}
	if how == left {
		p.setPersonal(Value{}, Value{})
	}
}

// report tells the caller about p. Those heard before the engine is ready are
// reported when it is.
func (e *Engine) report(p *peer, status Status) {
	p.unreported = false
	if e.Ready() {
		e.emit(Presence{p.Member, status})
	}
}

// noteFlood is called when new keys come faster than members could. Keys that
// have spoken only once are then thrown out, and must speak twice to enter.
func (e *Engine) noteFlood() {
	if e.since(e.floodedAt) >= floodMemory {
		for at := e.present.Back(); at != nil; {
			p := at.Value.(*peer)
			if at = at.Prev(); p.messages == 1 && e.since(p.heardAt) < floodMemory {
				e.drop(p, lost)
			}
		}
	}
	e.floodedAt = e.now
}
