package agreement

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"

	"github.com/ctconf/ct/agreement/internal/wire"
)

// An ID names a member. It is derived from the member's public key, so nobody
// else can claim it. The empty ID is nobody.
type ID string

// IDOf returns the ID of the member who holds key.
func IDOf(key ed25519.PublicKey) ID { return ID(wire.IDOf(key)) }

// Valid reports whether id has the form that [IDOf] gives.
func (id ID) Valid() bool { return wire.ValidID(string(id)) }

// A Hash names a record, a poll or a policy by its content.
type Hash [20]byte

// HashOf returns the first 20 bytes of the SHA-256 of data.
func HashOf(data []byte) Hash { return wire.HashOf(data) }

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
