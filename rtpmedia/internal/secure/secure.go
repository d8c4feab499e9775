// Package secure is SRTP for a private session: AEAD_AES_128_GCM with a master
// key for each source, derived from the session's media key.
//
// Every packet carries its rollover counter (RFC 4771, mode 3). Listeners join
// late and skip the packets of muted members, so they could not infer it.
package secure

import (
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

const (
	// SaltSize is the length of the random salt that a source announces.
	SaltSize = 8

	// Overhead is what SRTP adds to a packet: the tag and the rollover counter.
	Overhead = 16 + 4

	masterKeySize  = 16
	masterSaltSize = 12

	// replayWindow is in packets; it covers the reordering within a video key frame.
	replayWindow = 512
)

// ErrNoKey means that the member holds no media key, so it can neither send nor listen.
var ErrNoKey = errors.New("no media key")

// Identity is all that makes one source's key differ from another's.
type Identity struct {
	CNAME, Kind string
	SSRC        uint32
	Salt        string
}

func newContext(mediaKey []byte, id Identity) (*srtp.Context, error) {
	if len(mediaKey) == 0 {
		return nil, ErrNoKey
	}
	if len(id.Salt) != SaltSize {
		return nil, fmt.Errorf("a source's salt has %d bytes, not %d", len(id.Salt), SaltSize)
	}
	info := fmt.Sprintf("%s %s %d", id.CNAME, id.Kind, id.SSRC)
	master, err := hkdf.Key(sha256.New, mediaKey, []byte(id.Salt), info, masterKeySize+masterSaltSize)
	if err != nil {
		return nil, err
	}
	return srtp.CreateContext(master[:masterKeySize], master[masterKeySize:], srtp.ProtectionProfileAeadAes128Gcm,
		srtp.RolloverCounterCarryingTransform(srtp.RCCMode3, 1),
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
}

// Sealer encrypts one source's packets. The zero value holds no key.
//
// Its counters outlive its keys, so a nonce is not used twice even if an
// earlier key comes back, as it can when a partition heals.
type Sealer struct {
	context *srtp.Context
	ssrc    uint32
	reports uint32 // the SRTCP index
	header  rtp.Header
}

// Rekey switches to a media key. After an error the Sealer holds no key.
func (s *Sealer) Rekey(mediaKey []byte, id Identity) (err error) {
	s.ssrc = id.SSRC
	s.context, err = newContext(mediaKey, id)
	return err
}

// RTP encrypts a packet in place, given Overhead bytes of spare capacity. The
// index is its sequence number before wrapping, and must never repeat.
func (s *Sealer) RTP(packet []byte, index int64) ([]byte, error) {
	if s.context == nil {
		return nil, ErrNoKey
	}
	s.context.SetROC(s.ssrc, uint32(index>>16))
	return s.context.EncryptRTP(packet, packet, &s.header)
}

// RTCP encrypts a compound packet.
func (s *Sealer) RTCP(packet []byte) ([]byte, error) {
	if s.context == nil {
		return nil, ErrNoKey
	}
	s.context.SetIndex(s.ssrc, s.reports)
	s.reports++
	return s.context.EncryptRTCP(nil, packet, nil)
}

// Opener decrypts one source's packets, and refuses forgeries and replays.
type Opener struct {
	context *srtp.Context
	header  rtp.Header
}

// NewOpener returns an Opener for a source.
func NewOpener(mediaKey []byte, id Identity) (*Opener, error) {
	context, err := newContext(mediaKey, id)
	if err != nil {
		return nil, err
	}
	return &Opener{context: context}, nil
}

// RTP decrypts a packet in place.
func (o *Opener) RTP(packet []byte) ([]byte, error) {
	return o.context.DecryptRTP(packet, packet, &o.header)
}

// RTCP decrypts a compound packet.
func (o *Opener) RTCP(packet []byte) ([]byte, error) {
	return o.context.DecryptRTCP(nil, packet, nil)
}
