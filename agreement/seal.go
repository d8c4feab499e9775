package agreement

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"math/big"
	"slices"

	"github.com/ctconf/ct/agreement/internal/wire"
)

func (e *Engine) sealText(m *wire.Text, to *peer) error {
	aead, err := e.textCipher(to.Key, e.me.ID, m)
	if err == nil {
		m.Body = aead.Seal(nil, make([]byte, aead.NonceSize()), m.Body, []byte(m.Topic))
	}
	return err
}

func (e *Engine) openText(m *wire.Text, from *peer) ([]byte, error) {
	aead, err := e.textCipher(from.Key, from.ID, m)
	if err != nil {
		return nil, err
	}
	return aead.Open(nil, make([]byte, aead.NonceSize()), m.Body, []byte(m.Topic))
}

// textCipher returns a cipher whose key serves for this one text, so the nonce
// can be zero. The secret is X25519 between the two members' signing keys.
func (e *Engine) textCipher(other ed25519.PublicKey, sender ID, m *wire.Text) (cipher.AEAD, error) {
	scalar := sha512.Sum512(e.config.Key.Seed())
	private, err := ecdh.X25519().NewPrivateKey(scalar[:32])
	if err != nil {
		return nil, err
	}
	public, err := montgomery(other)
	if err != nil {
		return nil, err
	}
	secret, err := private.ECDH(public)
	if err != nil {
		return nil, err
	}
	salt := binary.BigEndian.AppendUint64(slices.Clone(e.sender.Session[:]), m.ID)
	key, err := hkdf.Key(sha256.New, secret, salt, "ct text "+string(sender)+m.To, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// montgomery maps an Ed25519 public key to the X25519 key of the same secret:
// u = (1+y)/(1-y), from RFC 7748 section 4.1. Only public values are involved.
func montgomery(key ed25519.PublicKey) (*ecdh.PublicKey, error) {
	one := big.NewInt(1)
	prime := new(big.Int).Sub(new(big.Int).Lsh(one, 255), big.NewInt(19))
	b := slices.Clone([]byte(key))
	slices.Reverse(b)
	b[0] &= 0x7f // the sign of x
	y := new(big.Int).SetBytes(b)
	u := new(big.Int).ModInverse(new(big.Int).Sub(one, y), prime)
	if u == nil {
		return nil, errors.New("the member's key cannot be used for sealing")
	}
	u.Mul(u, y.Add(y, one)).Mod(u, prime).FillBytes(b)
	slices.Reverse(b)
	return ecdh.X25519().NewPublicKey(b)
}
