// Package wire is the agreement protocol's encoding: the signed envelope, the
// messages, and the tagged fields of which they and the record are made.
// Whatever it decodes is within the protocol's limits.
//
// Member IDs and encoded values are plain strings here. Package agreement gives
// them their types.
package wire

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
)

// Every message has this layout. Version 1 has no sitting.
//
//	version(1) kind(1) session(8) key(32) sequence(8) sitting(8) fields... signature(64)
const (
	sessionAt  = 2
	keyAt      = sessionAt + len(Session{})
	sequenceAt = keyAt + ed25519.PublicKeySize
	sittingAt  = sequenceAt + 8

	// Overhead is the most that an envelope adds to a message's fields.
	Overhead = sittingAt + 8 + ed25519.SignatureSize
	// MaxDatagram leaves 48 of 1200 bytes for a private session's encryption.
	MaxDatagram = 1152
)

func headerSize(version int) int { return sittingAt + 8*(version-1) }

// A Session tells one conference's messages from another's.
type Session [8]byte

// A Sender wraps one member's messages.
type Sender struct {
	Version int // 1 or 2
	Session Session
	Key     ed25519.PublicKey
	// Sequence is that of the last message.
	Sequence uint64
	Sitting  uint64
	Sign     func(message []byte) (signature []byte)
}

// Wrap signs m as the sender's next message.
func (s *Sender) Wrap(m Message) Envelope {
	s.Sequence++
	raw := append(make([]byte, 0, 256), byte(s.Version), byte(m.Kind()))
	raw = append(append(raw, s.Session[:]...), s.Key...)
	raw = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(raw, s.Sequence), s.Sitting)
	raw = Encode(raw[:headerSize(s.Version)], m)
	return append(raw, s.Sign(raw)...)
}

// Owns reports whether v belongs to the sender's session.
func (s *Sender) Owns(v Envelope) bool { return v.Version() == s.Version && v.Session() == s.Session }

// An Envelope is a signed message that is long enough to have every part.
type Envelope []byte

// Open returns raw as an envelope. It does not check the signature.
func Open(raw []byte) (Envelope, bool) {
	return raw, len(raw) > 0 && (raw[0] == 1 || raw[0] == 2) && len(raw) >= headerSize(int(raw[0]))+ed25519.SignatureSize
}

func (v Envelope) Version() int           { return int(v[0]) }
func (v Envelope) Kind() Kind             { return Kind(v[1]) }
func (v Envelope) Session() Session       { return Session(v[sessionAt:keyAt]) }
func (v Envelope) Key() ed25519.PublicKey { return ed25519.PublicKey(v[keyAt:sequenceAt]) }
func (v Envelope) Sequence() uint64       { return binary.BigEndian.Uint64(v[sequenceAt:]) }
func (v Envelope) Epoch() uint32          { return binary.BigEndian.Uint32(v[sequenceAt:]) }
func (v Envelope) Signed() []byte         { return v[:len(v)-ed25519.SignatureSize] }
func (v Envelope) Signature() []byte      { return v[len(v)-ed25519.SignatureSize:] }
func (v Envelope) Body() []byte           { return v.Signed()[headerSize(v.Version()):] }

// Sitting is zero in version 1.
func (v Envelope) Sitting() uint64 {
	if v.Version() == 1 {
		return 0
	}
	return binary.BigEndian.Uint64(v[sittingAt:])
}

// A Hash names something by its content.
type Hash = [20]byte

// HashOf returns the start of the SHA-256 of data.
func HashOf(data []byte) Hash {
	sum := sha256.Sum256(data)
	return Hash(sum[:])
}

const (
	idBytes = 15 // 120 bits: out of reach for a second preimage, and base32 needs no padding
	// IDLength is the characters in a member's ID.
	IDLength = idBytes * 8 / 5
)

var idEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// IDOf returns the ID of the member who holds key.
func IDOf(key ed25519.PublicKey) string {
	sum := sha256.Sum256(key)
	return idEncoding.EncodeToString(sum[:idBytes])
}

// ValidID reports whether id has the form that [IDOf] gives.
func ValidID(id string) bool {
	for _, c := range []byte(id) {
		if (c < 'a' || c > 'z') && (c < '2' || c > '7') {
			return false
		}
	}
	return len(id) == IDLength
}

// Mix hashes its arguments to a number that cannot be foreseen without salt.
func Mix(salt uint64, id string, extra byte) uint64 {
	buf := binary.BigEndian.AppendUint64(make([]byte, 0, 8+IDLength+1), salt)
	sum := HashOf(append(append(buf, id...), extra))
	return binary.BigEndian.Uint64(sum[:])
}
