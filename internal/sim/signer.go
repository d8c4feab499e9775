package sim

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
)

// memoSize is how many recent signatures need no checking, at least.
const memoSize = 1 << 14

// signer remembers what it has signed, so that a thousand members do not each
// check it.
type signer struct {
	mock         bool
	newer, older map[[ed25519.SignatureSize]byte]message
}

func (s *signer) sign(key ed25519.PrivateKey, m message) []byte {
	var signature [ed25519.SignatureSize]byte
	if s.mock {
		signature = mockSignature(key.Public().(ed25519.PublicKey), m)
	} else {
		signature = [ed25519.SignatureSize]byte(ed25519.Sign(key, m))
	}
	if m.key().Equal(key.Public()) {
		if s.newer == nil || len(s.newer) == memoSize {
			s.newer, s.older = map[[ed25519.SignatureSize]byte]message{}, s.newer
		}
		s.newer[signature] = bytes.Clone(m)
	}
	return signature[:]
}

func (s *signer) verify(key ed25519.PublicKey, m message, signature []byte) bool {
	sig := [ed25519.SignatureSize]byte(signature)
	switch {
	case key.Equal(m.key()) && (bytes.Equal(s.newer[sig], m) || bytes.Equal(s.older[sig], m)):
		return true
	case s.mock:
		return sig == mockSignature(key, m)
	}
	return ed25519.Verify(key, m, signature)
}

func mockSignature(key ed25519.PublicKey, m message) [ed25519.SignatureSize]byte {
	return sha512.Sum512(append(bytes.Clone(key), m...))
}

// nodeSigner is a member's agreement.Signer. Through it the checker sees what
// each member really says, even in an encrypted session.
type nodeSigner struct{ *Node }

func (n nodeSigner) Sign(key ed25519.PrivateKey, m []byte) []byte {
	n.sim.checker.signed(n.Node, m)
	return n.sim.signer.sign(key, m)
}

func (n nodeSigner) Verify(key ed25519.PublicKey, m, signature []byte) bool {
	n.owed += n.checkTime
	return n.cheater != nil && n.cheater.credulous || n.sim.signer.verify(key, m, signature)
}
