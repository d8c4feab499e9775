package secure

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"slices"
	"testing"
)

var (
	key   = bytes.Repeat([]byte{1}, 32)
	other = bytes.Repeat([]byte{2}, 32)
	bob   = Identity{CNAME: "bob", Kind: "audio", SSRC: 7, Salt: "12345678"}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func plain(index int64) []byte {
	return append([]byte{0x80, 0, byte(index >> 8), byte(index), 0, 0, 0, 0, 0, 0, 0, 7}, "a private word"...)
}

func seal(t *testing.T, mediaKey []byte, id Identity, index int64) []byte {
	var s Sealer
	if err := s.Rekey(mediaKey, id); err != nil {
		t.Fatal(err)
	}
	return must(s.RTP(plain(index), index))
}

// The steps of docs/reference/media.md, RFC 3711 4.3 and RFC 7714 8, without pion.
func TestPacketsAreAsDocumented(t *testing.T) {
	const index = 3<<16 | 9
	master := must(hkdf.Key(sha256.New, key, []byte(bob.Salt), "bob audio 7", 28))
	derive := func(label byte, size int) []byte {
		var block [16]byte
		copy(block[:], master[16:])
		block[7] ^= label
		must(aes.NewCipher(master[:16])).Encrypt(block[:], block[:])
		return block[:size]
	}
	nonce := []byte{0, 0, 0, 0, 0, 7, 0, 0, 0, 3, 0, 9}
	subtle.XORBytes(nonce, nonce, derive(2, 12))
	header, payload := plain(index)[:12], plain(index)[12:]
	want := must(cipher.NewGCM(must(aes.NewCipher(derive(0, 16))))).Seal(slices.Clone(header), nonce, payload, header)
	want = binary.BigEndian.AppendUint32(want, 3)
	if got := seal(t, key, bob, index); !bytes.Equal(got, want) || len(got) != len(plain(index))+Overhead {
		t.Errorf("got  %x\nwant %x", got, want)
	}
}

func TestAListenerMayJoinLateAndSkipPackets(t *testing.T) {
	opener := must(NewOpener(key, bob))
	for _, index := range []int64{5<<16 | 65535, 6<<16 | 1, 6 << 16, 9<<16 | 40000} {
		if got, err := opener.RTP(seal(t, key, bob, index)); !bytes.Equal(got, plain(index)) {
			t.Errorf("packet %#x: %q, %v", index, got, err)
		}
	}
}

func TestForgeriesAndReplaysAreRefused(t *testing.T) {
	opener := must(NewOpener(key, bob))
	must(opener.RTP(seal(t, key, bob, 1)))
	bad := map[string][]byte{
		"a replay":        seal(t, key, bob, 1),
		"no encryption":   plain(2),
		"another key":     seal(t, other, bob, 2),
		"another member":  seal(t, key, Identity{"eve", "audio", 7, bob.Salt}, 2),
		"another kind":    seal(t, key, Identity{"bob", "video", 7, bob.Salt}, 2),
		"an earlier salt": seal(t, key, Identity{"bob", "audio", 7, "87654321"}, 2),
	}
	for name, packet := range bad {
		if _, err := opener.RTP(packet); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	for i := range len(plain(2)) + Overhead {
		packet := seal(t, key, bob, 2)
		packet[i] ^= 1
		if _, err := opener.RTP(packet); err == nil {
			t.Errorf("a change to byte %d was accepted", i)
		}
	}
	must(opener.RTP(seal(t, key, bob, 2)))
}

func TestAKeyThatComesBackRepeatsNoNonce(t *testing.T) {
	var s Sealer
	opener := must(NewOpener(key, bob)) // it refuses any index that it has seen
	for wraps := range int64(3) {
		must(0, s.Rekey(key, bob))
		must(opener.RTP(must(s.RTP(plain(5), wraps<<16|5))))
		must(opener.RTCP(must(s.RTCP([]byte{0x80, 201, 0, 1, 0, 0, 0, 7}))))
		must(0, s.Rekey(other, bob))
	}
	s.Rekey(nil, bob)
	if _, err := s.RTP(plain(6), 6); !errors.Is(err, ErrNoKey) {
		t.Errorf("with no key: %v", err)
	}
}
