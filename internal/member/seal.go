package member

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"io"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/ctconf/ct/internal/session"
)

// A sealed datagram is sealMagic, the start of the session's id, a random
// nonce, and the XChaCha20-Poly1305 ciphertext. The nonce is long enough that
// members sharing a key need no counter, even across restarts.
const (
	sealMagic    = "\xc7\x01" // the second byte is the version
	sealIDBytes  = 4
	sealHeader   = len(sealMagic) + sealIDBytes
	sealOverhead = sealHeader + chacha20poly1305.NonceSizeX + chacha20poly1305.Overhead
	keySize      = chacha20poly1305.KeySize
)

// A seal encrypts and authenticates with a key that a session's members share.
type seal struct {
	header []byte
	aead   cipher.AEAD
	plain  []byte // reused by open
}

func newSeal(id session.ID, secret []byte, purpose string) *seal {
	aead, err := chacha20poly1305.NewX(deriveKey(id, secret, purpose))
	if err != nil {
		panic(err) // only a wrong key size fails
	}
	return &seal{header: append([]byte(sealMagic), id[:sealIDBytes]...), aead: aead}
}

// deriveKey gives each purpose a key of its own.
func deriveKey(id session.ID, secret []byte, purpose string) []byte {
	key, err := hkdf.Key(sha256.New, secret, id[:], "ct "+purpose, keySize)
	if err != nil {
		panic(err) // only an oversized key fails
	}
	return key
}

func isSealed(datagram []byte) bool { return bytes.HasPrefix(datagram, []byte(sealMagic)) }

// owns reports whether a datagram says that it belongs to this session.
func (s *seal) owns(datagram []byte) bool { return bytes.HasPrefix(datagram, s.header) }

// close seals plain, which will open only with the same context.
func (s *seal) close(plain, context []byte, chance io.Reader) []byte {
	sealed := make([]byte, sealHeader+chacha20poly1305.NonceSizeX, sealOverhead+len(plain))
	copy(sealed, s.header)
	nonce := sealed[sealHeader:]
	chance.Read(nonce)
	return s.aead.Seal(sealed, nonce, plain, context)
}

// open undoes close. The result is valid until the next call.
func (s *seal) open(sealed, context []byte) ([]byte, bool) {
	if len(sealed) < sealOverhead || !s.owns(sealed) {
		return nil, false
	}
	nonce := sealed[sealHeader:][:chacha20poly1305.NonceSizeX]
	plain, err := s.aead.Open(s.plain[:0], nonce, sealed[sealHeader+len(nonce):], context)
	if err != nil {
		return nil, false
	}
	s.plain = plain
	return plain, true
}
