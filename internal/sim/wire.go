package sim

import (
	"crypto/ed25519"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/ctconf/ct/agreement"
)

// This file reads and writes the wire format as docs/internals/protocol.md gives it, and
// shares no code with the engine. The checker and the cheaters use it.

const (
	kindAlive    = 1
	kindBye      = 2
	kindPoll     = 3
	kindResponse = 4
	kindState    = 5
	kindProbe    = 8
	kindRoll     = 9

	keyAt      = 10
	sequenceAt = keyAt + ed25519.PublicKeySize
	sittingAt  = sequenceAt + 8
)

// Tags, by kind of message.
const (
	aliveCounter = 5
	aliveRecord  = 6

	pollLabel   = 1
	pollArgs    = 2
	pollVoter   = 5
	pollRoll    = 7
	pollCharter = 8

	responsePoll = 1
	responseVote = 2

	stateBase     = 1
	stateResult   = 2
	stateCounter  = 3
	statePoll     = 4
	stateProposal = 5
	stateVotes    = 6
	stateSilent   = 7
	stateCharter  = 8
	stateFailure  = 9

	probeIDs = 1

	charterLinks = 3
	linkDecision = 1
)

// A message is a signed message, or its header and body about to be signed.
type message []byte

// kind is 0 for what is not a message, such as an encrypted datagram.
func (m message) kind() byte {
	if len(m) == 0 || m[0] != 1 && m[0] != 2 || len(m) < m.bodyAt() {
		return 0
	}
	return m[1]
}

// bodyAt allows for the sitting, which version 1 lacks.
func (m message) bodyAt() int {
	if m[0] == 1 {
		return sittingAt
	}
	return sittingAt + 8
}

func (m message) key() ed25519.PublicKey { return ed25519.PublicKey(m[keyAt:sequenceAt]) }
func (m message) sender() agreement.ID   { return agreement.IDOf(m.key()) }
func (m message) unsigned() message      { return m[:len(m)-ed25519.SignatureSize] }
func (m message) sequence() uint64       { return binary.BigEndian.Uint64(m[sequenceAt:]) }

// sitting leaves out the rank, which members raise each in their own time.
func (m message) sitting() uint64 {
	if m[0] == 1 {
		return 0
	}
	return binary.BigEndian.Uint64(m[sittingAt:]) << 2
}

// body and fields are of an unsigned message.
func (m message) body() []byte   { return m[m.bodyAt():] }
func (m message) fields() fields { return parseFields(m.body()) }

// with returns an unsigned message with m's header and these fields.
func (m message) with(f fields) message {
	out := slices.Clone(m[:m.bodyAt()])
	for _, tag := range slices.Sorted(maps.Keys(f)) {
		out = appendItem(append(out, tag), f[tag])
	}
	return out
}

// as returns a header in m's session and sitting, for another kind, key and sequence.
func (m message) as(kind byte, key ed25519.PublicKey, sequence uint64) message {
	out := slices.Concat([]byte(m[:keyAt]), key)
	out[1] = kind
	return append(binary.BigEndian.AppendUint64(out, sequence), m[sittingAt:m.bodyAt()]...)
}

type fields map[byte][]byte

func parseFields(b []byte) fields {
	f := fields{}
	for len(b) > 0 {
		tag := b[0]
		f[tag], b = cutItem(b[1:])
	}
	return f
}

func (f fields) number(tag byte) (n uint64) {
	for _, b := range f[tag] {
		n = n<<8 | uint64(b)
	}
	return n
}

func (f fields) hash(tag byte) (h agreement.Hash) {
	copy(h[:], f[tag])
	return h
}

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func cutItem(b []byte) (item, rest []byte) {
	size, n := binary.Uvarint(b)
	return b[n:][:size], b[n:][size:]
}

func appendItem(run, item []byte) []byte {
	return append(binary.AppendUvarint(run, uint64(len(item))), item...)
}

func parseItems(run []byte) (items [][]byte) {
	for len(run) > 0 {
		var item []byte
		item, run = cutItem(run)
		items = append(items, item)
	}
	return items
}

func parseValue(b []byte) agreement.Value {
	if len(b) == 0 {
		return agreement.Value{}
	}
	switch content := b[1:]; b[0] {
	case 's':
		return agreement.String(string(content))
	case 'n':
		return agreement.Number(math.Float64frombits(binary.BigEndian.Uint64(content)))
	case 'b':
		return agreement.Bool(content[0] == 1)
	case 'l':
		var values []agreement.Value
		for _, item := range parseItems(content) {
			values = append(values, parseValue(item))
		}
		return agreement.List(values...)
	default:
		vars := agreement.Vars{}
		for entry := range slices.Chunk(parseItems(content), 2) {
			vars[string(entry[0])] = parseValue(entry[1])
		}
		return agreement.Map(vars)
	}
}

// parsePoll reads a poll's fields.
func parsePoll(initiator ed25519.PublicKey, proposal []byte) agreement.Poll {
	f := parseFields(proposal)
	return agreement.Poll{
		ID:        agreement.HashOf(slices.Concat([]byte(initiator), proposal)),
		Label:     string(f[pollLabel]),
		Initiator: agreement.IDOf(initiator),
		Args:      parseValue(f[pollArgs]).Map(),
	}
}
