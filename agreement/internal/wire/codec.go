package wire

import (
	"encoding/binary"
	"math/bits"
)

// A Form is a struct with a wire form. Its one method lists the fields, and
// serves for writing and for reading.
type Form interface{ Fields(*Codec) }

// A Codec writes or reads fields: tag(1) size(uvarint) content. A field that
// has its zero value is left out, and unknown tags are skipped.
type Codec struct {
	buf     []byte // being written, or being read
	reading bool
	broken  bool
}

// Encode appends f to dst.
func Encode(dst []byte, f Form) []byte {
	c := Codec{buf: dst}
	f.Fields(&c)
	return c.buf
}

// Decode fills f from b. Byte slices in f then point into b.
func Decode(b []byte, f Form) bool {
	for rest, ok := b, true; len(rest) > 0; {
		if _, rest, ok = CutItem(rest[1:]); !ok {
			return false
		}
	}
	c := Codec{buf: b, reading: true}
	f.Fields(&c)
	return !c.broken
}

// field returns the content of the first field with this tag.
func (c *Codec) field(tag byte) []byte {
	for b := c.buf; len(b) > 0; {
		content, rest, _ := CutItem(b[1:])
		if b[0] == tag && len(content) > 0 {
			return content
		}
		b = rest
	}
	return nil
}

// Read reports whether the fields so far have been read, and found sound.
func (c *Codec) Read() bool { return c.reading && !c.broken }

// Require makes a reading fail unless ok.
func (c *Codec) Require(ok bool) { c.broken = c.broken || !ok }

// Bytes is any run of bytes.
func (c *Codec) Bytes(tag byte, b *[]byte) {
	if c.reading {
		*b = c.field(tag)
	} else if len(*b) > 0 {
		c.buf = AppendItem(append(c.buf, tag), *b)
	}
}

// Text is a string of at most limit bytes.
func (c *Codec) Text(tag byte, s *string, limit int) {
	if c.reading {
		*s = string(c.field(tag))
		c.Require(len(*s) <= limit)
	} else if *s != "" {
		c.buf = AppendItem(append(c.buf, tag), *s)
	}
}

// Uint is big-endian, without leading zeros.
func (c *Codec) Uint(tag byte, n *uint64) {
	if c.reading {
		content := c.field(tag)
		c.Require(len(content) <= 8)
		*n = 0
		for _, b := range content {
			*n = *n<<8 | uint64(b)
		}
	} else if *n != 0 {
		var full [8]byte
		binary.BigEndian.PutUint64(full[:], *n)
		c.buf = AppendItem(append(c.buf, tag), full[bits.LeadingZeros64(*n)/8:])
	}
}

// Int is a Uint of at most limit.
func (c *Codec) Int(tag byte, n *int, limit int) {
	u := uint64(*n)
	c.Uint(tag, &u)
	c.Require(u <= uint64(limit))
	*n = int(u)
}

// Flag is a Uint that is 1 when set.
func (c *Codec) Flag(tag byte, set *bool) {
	var n int
	if *set {
		n = 1
	}
	c.Int(tag, &n, 1)
	*set = n == 1
}

// Counter is a Uint of at most [MaxCounter].
func (c *Codec) Counter(tag byte, n *uint64) {
	c.Uint(tag, n)
	c.Require(*n <= MaxCounter)
}

// Hash is a whole hash.
func (c *Codec) Hash(tag byte, h *Hash) {
	if c.reading {
		content := c.field(tag)
		c.Require(len(content) == 0 || len(content) == len(h))
		copy(h[:], content)
	} else if *h != (Hash{}) {
		c.buf = AppendItem(append(c.buf, tag), h[:])
	}
}

// ID is a member's ID.
func (c *Codec) ID(tag byte, id *string) {
	c.Text(tag, id, IDLength)
	c.Require(*id == "" || ValidID(*id))
}

// Vars is an encoded map value, or empty for a map with no entries.
func (c *Codec) Vars(tag byte, v *string, limit int) {
	c.Text(tag, v, limit)
	c.Require(!c.reading || c.broken || *v == "" || Shareable(*v))
}

// List is a run of size(uvarint) content.
func (c *Codec) List(tag byte, items *[][]byte) {
	var run []byte
	for _, item := range *items {
		run = AppendItem(run, item)
	}
	c.Bytes(tag, &run)
	for c.reading && len(run) > 0 {
		item, rest, ok := CutItem(run)
		c.Require(ok)
		*items, run = append(*items, item), rest
	}
}

// Tally takes four tags, from first on.
func (c *Codec) Tally(first byte, t *Tally) {
	for i, n := range []*int{&t.Yes, &t.No, &t.Abstain, &t.NoReply} {
		c.Int(first+byte(i), n, MaxGroup)
	}
}

// AppendItem appends content, after its size.
func AppendItem[T string | []byte](dst []byte, content T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(content))), content...)
}

// CutItem undoes AppendItem. On a fault both parts are empty.
func CutItem[T string | []byte](b T) (content, rest T, ok bool) {
	if len(b) > 0 && b[0] < 0x80 && int(b[0]) < len(b) { // nearly always
		return b[1 : 1+b[0]], b[1+b[0]:], true
	}
	size, n := binary.Uvarint([]byte(b[:min(len(b), binary.MaxVarintLen32)]))
	if n <= 0 || size > uint64(len(b)-n) {
		return content, rest, false
	}
	return b[n : n+int(size)], b[n+int(size):], true
}
