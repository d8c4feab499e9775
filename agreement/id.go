package agreement

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"fmt"
)

// An ID names a member. It is derived from the member's public key, so nobody
// else can claim it. The empty ID is nobody.
type ID string

const (
	idBytes  = 15 // 120 bits: out of reach for a second preimage, and base32 needs no padding
	idLength = idBytes * 8 / 5
)

var idEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// IDOf returns the ID of the member who holds key.
func IDOf(key ed25519.PublicKey) ID {
	sum := sha256.Sum256(key)
	return ID(idEncoding.EncodeToString(sum[:idBytes]))
}

// Valid reports whether id has the form that [IDOf] gives.
func (id ID) Valid() bool {
	for _, c := range []byte(id) {
		if (c < 'a' || c > 'z') && (c < '2' || c > '7') {
			return false
		}
	}
	return len(id) == idLength
}

// A Hash names a record, a poll or a policy by its content.
type Hash [20]byte

// HashOf returns the first 20 bytes of the SHA-256 of data.
func HashOf(data []byte) Hash {
	sum := sha256.Sum256(data)
	return Hash(sum[:len(Hash{})])
}

// ParseHash reads what [Hash.String] writes.
func ParseHash(s string) (Hash, error) {
	var h Hash
	if len(s) == hex.EncodedLen(len(h)) {
		if _, err := hex.Decode(h[:], []byte(s)); err == nil {
			return h, nil
		}
	}
	return Hash{}, fmt.Errorf("%q is not %d hexadecimal digits", s, hex.EncodedLen(len(h)))
}

// String returns h in hexadecimal.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }
