package member

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

// In a closed session everyone with the file can read the control traffic, or
// nobody could ask to join. So audio and text use a media key that only
// admitted members are given. The record holds the key's hash in varKey. A
// removal clears it, and the first member to notice makes a new key by poll.
const (
	varKey          = "key"
	labelChangeKeys = "Change Keys"
	topicKeyWanted  = "key?"
	topicKey        = "key"

	// keyStagger, for each place in the list of members, is the wait before
	// making a key. It is a few round trips, so that usually one member does.
	keyStagger = 200 * time.Millisecond
	// keySpread, for each member, spreads the requests for a new key, which
	// keeps its maker to 200 a second.
	keySpread = 5 * time.Millisecond
	// A member asks for the key keyAsks times, keyPause apart, and then takes
	// it that those who held it have gone.
	keyAsks  = 12
	keyPause = 300 * time.Millisecond
	// keptKeys covers text that crosses a change, and a change that is undone.
	keptKeys = 4
)

type keys struct {
	closed  bool
	current []byte // nil if this member may not listen
	// lists are varAdmitted and varRemoved as they were when the record last
	// named current.
	lists  Vars
	hash   string   // the record's varKey
	kept   [][]byte // the latest that this member made or was given
	maker  ID
	asks   int
	due    time.Duration
	unread []agreement.Text // sealed with a key that has not come yet
}

func newKeys(s *session.Session) keys {
	k := keys{closed: s.Access == session.Closed, due: Never}
	if s.Private() && !k.closed {
		k.current = deriveKey(s.ID, s.Secret, "media")
	}
	return k
}

func (k *keys) missing() bool { return k.closed && k.current == nil }

func (k *keys) keep(key []byte) {
	if len(k.kept) == keptKeys {
		oldest := slices.IndexFunc(k.kept, func(old []byte) bool { return !slices.Equal(old, k.current) })
		k.kept = slices.Delete(k.kept, oldest, oldest+1)
	}
	k.kept = append(k.kept, key)
}

// named returns the key that the record names, if this member has it.
func (k *keys) named() []byte {
	if i := slices.IndexFunc(k.kept, func(key []byte) bool { return keyHash(key) == k.hash }); i >= 0 {
		return k.kept[i]
	}
	return nil
}

func keyHash(key []byte) string { return agreement.HashOf(key).String() }

// MediaKey returns the key for SRTP, or nil if there is none. It changes only
// with a rekey message in [Output.Bus], and the tools must have it by then.
func (m *Member) MediaKey() []byte { return m.keys.current }

// followKey uses the key that the record names, or sets about getting it.
func (m *Member) followKey(hash string, polls []agreement.Poll) {
	k := &m.keys
	if !k.closed {
		return
	}
	if hash != k.hash {
		k.hash, k.maker, k.asks, k.due = hash, "", 0, Never
	}
	for _, poll := range polls {
		if poll.Label == labelChangeKeys {
			k.maker = poll.Initiator
		}
	}
	view, admitted := m.engine.View(), m.engine.Admitted(m.id)
	lists := Vars{agreement.VarAdmitted: view.Var(agreement.VarAdmitted), agreement.VarRemoved: view.Var(agreement.VarRemoved)}
	var key []byte
	switch {
	case !admitted:
	case k.named() != nil:
		key, k.lists = k.named(), lists
	case !shutsOut(func(name string) Value { return k.lists[name] }, lists):
		// The old key is still secret, so a member who names a key and hands
		// it to nobody silences nobody.
		key = k.current
	}
	if !slices.Equal(key, k.current) {
		k.current = key
		m.floor.due = m.now
		m.bus(VerbRekey)
		m.rereadTexts()
	}
	switch {
	case k.named() != nil || !admitted:
		k.asks, k.due = 0, Never
	case k.due != Never:
	case hash == "":
		k.due = m.now + m.keyTurn()
	default:
		k.due = m.now + time.Duration(rand.New(m.chance).IntN(len(m.roster.peers)))*keySpread
	}
}

func (m *Member) keyTurn() time.Duration {
	rank, _ := slices.BinarySearch(m.engine.View().Members(), m.id)
	return time.Duration(rank) * keyStagger
}

func (m *Member) tickKeys() {
	k := &m.keys
	if m.now < k.due {
		return
	}
	k.due = m.now + keyPause
	if k.hash == "" || k.asks == keyAsks {
		key := m.random(keySize)
		k.keep(key)
		k.asks, k.due = 0, k.due+m.keyTurn()
		m.start(labelChangeKeys, Vars{varKey: agreement.String(keyHash(key))}, byCT)
		return
	}
	// Its maker had the key first, but may have gone: ask others in between.
	holder := k.maker
	if members := m.engine.View().Members(); (holder == "" || k.asks%2 == 1) && len(members) > 0 {
		holder = members[rand.New(m.chance).IntN(len(members))]
	}
	if holder != m.id {
		m.engine.Tell(m.now, holder, topicKeyWanted, []byte(k.hash)) // if this fails, so does the ask
	}
	if k.asks++; k.asks == keyAsks {
		k.due += m.keyTurn()
	}
}

// onKeyText answers a request for the key, or takes the answer. The sender is
// admitted.
func (m *Member) onKeyText(e agreement.Text) {
	k := &m.keys
	switch {
	case !k.closed || !e.Direct:
	case e.Topic == topicKeyWanted && k.named() != nil && string(e.Body) == k.hash:
		m.engine.Tell(m.now, e.From, topicKey, k.named()) // it asks again if need be
	case e.Topic == topicKey && k.named() == nil && len(e.Body) == keySize && keyHash(e.Body) == k.hash:
		k.keep(slices.Clone(e.Body))
		m.followKey(k.hash, nil)
	}
}

// keyRules add the changing of keys to any policy.
type keyRules struct{ agreement.Rules }

func (r keyRules) Terms(view agreement.View, poll agreement.Poll) (agreement.Terms, error) {
	if poll.Label != labelChangeKeys {
		return r.Rules.Terms(view, poll)
	}
	// Having read these, a change of keys that loses a race to another, or to
	// a removal, is not tried again with a key that may have been handed out.
	view.Var(varKey)
	view.Var(agreement.VarRemoved)
	if _, err := agreement.ParseHash(poll.Args[varKey].Text()); err != nil {
		return agreement.Terms{Refusal: "the key's hash is malformed"}, nil
	}
	return agreement.Terms{Rule: agreement.PassAlways}, nil
}

func (r keyRules) Changes(view agreement.View, poll agreement.Poll) (Vars, error) {
	if poll.Label == labelChangeKeys {
		return Vars{varKey: poll.Args[varKey]}, nil
	}
	changes, err := r.Rules.Changes(view, poll)
	if err != nil {
		return nil, err
	}
	changes = maps.Clone(changes) // the policy may have kept its map
	delete(changes, varKey)
	if shutsOut(view.Var, changes) {
		changes[varKey] = agreement.String("")
	}
	return changes, nil
}

// shutsOut reports whether changes remove a member or take back an admission.
func shutsOut(before func(name string) Value, changes Vars) bool {
	adds := func(list, other Value) bool {
		known := other.List()
		return slices.ContainsFunc(list.List(), func(v Value) bool { return !slices.Contains(known, v) })
	}
	removed, removes := changes[agreement.VarRemoved]
	admitted, admits := changes[agreement.VarAdmitted]
	return removes && adds(removed, before(agreement.VarRemoved)) ||
		admits && adds(before(agreement.VarAdmitted), admitted)
}
