package agreement

import (
	"crypto/ed25519"
	"encoding/binary"
	"math/bits"
)

// Every message has this layout:
//
//	version(1) kind(1) session(8) key(32) sequence(8) fields... signature(64)
const (
	wireVersion = 1
	sessionAt   = 2
	keyAt       = sessionAt + len(sessionTag{})
	sequenceAt  = keyAt + ed25519.PublicKeySize
	headerSize  = sequenceAt + 8

	// maxDatagram leaves 48 of 1200 bytes for a private session's encryption.
	maxDatagram = 1152
)

type sessionTag [8]byte

// A Signer makes and checks signatures. A simulator supplies its own to save
// a thousand members from checking the same one.
type Signer interface {
	Sign(key ed25519.PrivateKey, message []byte) []byte
	Verify(key ed25519.PublicKey, message, signature []byte) bool
}

type ed25519Signer struct{}

func (ed25519Signer) Sign(key ed25519.PrivateKey, message []byte) []byte {
	return ed25519.Sign(key, message)
}

func (ed25519Signer) Verify(key ed25519.PublicKey, message, signature []byte) bool {
	return ed25519.Verify(key, message, signature)
}

// An envelope is a signed message that is long enough to have every part.
type envelope []byte

func openEnvelope(raw []byte) (envelope, bool) {
	return raw, len(raw) >= headerSize+ed25519.SignatureSize && raw[0] == wireVersion
}

func (v envelope) kind() kind             { return kind(v[1]) }
func (v envelope) session() sessionTag    { return sessionTag(v[sessionAt:keyAt]) }
func (v envelope) key() ed25519.PublicKey { return ed25519.PublicKey(v[keyAt:sequenceAt]) }
func (v envelope) sender() ID             { return IDOf(v.key()) }
func (v envelope) sequence() uint64       { return binary.BigEndian.Uint64(v[sequenceAt:]) }
func (v envelope) signed() []byte         { return v[:len(v)-ed25519.SignatureSize] }
func (v envelope) signature() []byte      { return v[len(v)-ed25519.SignatureSize:] }
func (v envelope) body() []byte           { return v.signed()[headerSize:] }

// sign wraps m as this member's next message.
func (e *Engine) sign(m message) envelope {
	e.sequence++
	raw := append(make([]byte, 0, 256), wireVersion, byte(m.kind()))
	raw = append(append(raw, e.session[:]...), e.me.key...)
	raw = encode(binary.BigEndian.AppendUint64(raw, e.sequence), m)
	return append(raw, e.config.Signer.Sign(e.config.Key, raw)...)
}

func (e *Engine) authentic(v envelope) bool {
	ok := e.config.Signer.Verify(v.key(), v.signed(), v.signature())
	if !ok {
		e.stats.Forged++
	}
	return ok
}

// unwrap decodes into m a message that another message carries. It does not
// check the signature.
func (e *Engine) unwrap(raw []byte, m message) (envelope, bool) {
	v, ok := openEnvelope(raw)
	return v, ok && v.session() == e.session && v.kind() == m.kind() && decode(v.body(), m)
}

// A form is a struct with a wire form. Its one method lists the fields, and
// serves for writing and for reading.
type form interface{ fields(*codec) }

// A codec writes or reads fields: tag(1) size(uvarint) content. A field that
// has its zero value is left out, and unknown tags are skipped.
type codec struct {
	buf     []byte // being written, or being read
	reading bool
	broken  bool
}

func encode(dst []byte, f form) []byte {
	c := codec{buf: dst}
	f.fields(&c)
	return c.buf
}

// decode fills f from b. Byte slices in f then point into b.
func decode(b []byte, f form) bool {
	for rest, ok := b, true; len(rest) > 0; {
		if _, rest, ok = cutSized(rest[1:]); !ok {
			return false
		}
	}
	c := codec{buf: b, reading: true}
	f.fields(&c)
	return !c.broken
}

// field returns the content of the first field with this tag.
func (c *codec) field(tag byte) []byte {
	for b := c.buf; len(b) > 0; {
		content, rest, _ := cutSized(b[1:])
		if b[0] == tag && len(content) > 0 {
			return content
		}
		b = rest
	}
	return nil
}

func (c *codec) require(ok bool) { c.broken = c.broken || !ok }

func (c *codec) bytes(tag byte, b *[]byte) {
	if c.reading {
		*b = c.field(tag)
	} else if len(*b) > 0 {
		c.buf = appendSized(append(c.buf, tag), *b)
	}
}

func (c *codec) text(tag byte, s *string, limit int) {
	if c.reading {
		*s = string(c.field(tag))
		c.require(len(*s) <= limit)
	} else if *s != "" {
		c.buf = appendSized(append(c.buf, tag), *s)
	}
}

// uint is big-endian, without leading zeros.
func (c *codec) uint(tag byte, n *uint64) {
	if c.reading {
		content := c.field(tag)
		c.require(len(content) <= 8)
		*n = 0
		for _, b := range content {
			*n = *n<<8 | uint64(b)
		}
	} else if *n != 0 {
		var full [8]byte
		binary.BigEndian.PutUint64(full[:], *n)
		c.buf = appendSized(append(c.buf, tag), full[bits.LeadingZeros64(*n)/8:])
	}
}

func (c *codec) int(tag byte, n *int, limit int) {
	u := uint64(*n)
	c.uint(tag, &u)
	c.require(u <= uint64(limit))
	*n = int(u)
}

// flag is a uint that is 1 when set.
func (c *codec) flag(tag byte, set *bool) {
	var n int
	if *set {
		n = 1
	}
	c.int(tag, &n, 1)
	*set = n == 1
}

func (c *codec) counter(tag byte, n *uint64) {
	c.uint(tag, n)
	c.require(*n <= maxCounter)
}

func (c *codec) hash(tag byte, h *Hash) {
	if c.reading {
		content := c.field(tag)
		c.require(len(content) == 0 || len(content) == len(h))
		copy(h[:], content)
	} else if *h != (Hash{}) {
		c.buf = appendSized(append(c.buf, tag), h[:])
	}
}

func (c *codec) id(tag byte, id *ID) {
	c.text(tag, (*string)(id), idLength)
	c.require(*id == "" || id.Valid())
}

// vars is a map value, or nil for an empty one.
func (c *codec) vars(tag byte, v *Value, limit int) {
	c.text(tag, &v.enc, limit)
	c.require(!c.reading || c.broken || v.enc == "" || shareable(*v))
}

// list is a run of size(uvarint) content.
func (c *codec) list(tag byte, items *[][]byte) {
	var run []byte
	for _, item := range *items {
		run = appendSized(run, item)
	}
	c.bytes(tag, &run)
	for c.reading && len(run) > 0 {
		item, rest, ok := cutSized(run)
		c.require(ok)
		*items, run = append(*items, item), rest
	}
}

// tally takes four tags, from first on.
func (c *codec) tally(first byte, t *Tally) {
	for i, n := range []*int{&t.Yes, &t.No, &t.Abstain, &t.NoReply} {
		c.int(first+byte(i), n, maxGroup)
	}
}

// packVars gives vars the form that codec.vars sends.
func packVars(vars Vars) Value {
	if v := Map(vars); v.content(KindMap) != "" {
		return v
	}
	return Value{}
}
