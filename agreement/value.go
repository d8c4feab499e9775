package agreement

import (
	"encoding/binary"
	"math"
	"slices"
)

// A Kind is the type of a [Value].
type Kind byte

// The kinds of value. Each but KindNil is also its first byte on the wire.
const (
	KindNil    Kind = 0
	KindString Kind = 's'
	KindNumber Kind = 'n'
	KindBool   Kind = 'b'
	KindList   Kind = 'l'
	KindMap    Kind = 'm'
)

// MaxDepth is how deeply lists and maps may nest in a [Value] that is shared.
const MaxDepth = 8

// A Value is an immutable string, number, boolean, list or map. Values compare
// with ==. The zero Value is nil. Asking one for another kind's content gives
// that kind's zero.
type Value struct {
	enc string // the one wire form of this value
}

// Vars are values by name.
type Vars map[string]Value

// String returns s as a value.
func String(s string) Value { return Value{string(KindString) + s} }

// Number returns f as a value. Only finite numbers can be shared.
func Number(f float64) Value {
	if f == 0 {
		f = 0 // minus zero would hash differently from the zero it equals
	}
	return Value{string(binary.BigEndian.AppendUint64([]byte{byte(KindNumber)}, math.Float64bits(f)))}
}

// Bool returns b as a value.
func Bool(b bool) Value {
	if b {
		return Value{string(KindBool) + "\x01"}
	}
	return Value{string(KindBool) + "\x00"}
}

// List returns the items as one value.
func List(items ...Value) Value {
	enc := []byte{byte(KindList)}
	for _, item := range items {
		enc = appendSized(enc, item.enc)
	}
	return Value{string(enc)}
}

// Map returns vars as one value, without those that are nil.
func Map(vars Vars) Value {
	enc := append(make([]byte, 0, typicalMap), byte(KindMap))
	for _, name := range vars.names() {
		if v := vars[name]; v.Kind() != KindNil {
			enc = appendSized(appendSized(enc, name), v.enc)
		}
	}
	return Value{string(enc)}
}

// typicalMap is room for a record's variables, in bytes.
const typicalMap = 512

// names returns the names in order.
func (vars Vars) names() []string {
	names := make([]string, 0, len(vars))
	for name := range vars {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if v.enc == "" {
		return KindNil
	}
	return Kind(v.enc[0])
}

// Text returns the content of a string.
func (v Value) Text() string { return v.content(KindString) }

// Number returns the content of a number.
func (v Value) Number() float64 {
	if v.Kind() != KindNumber {
		return 0
	}
	return math.Float64frombits(binary.BigEndian.Uint64([]byte(v.enc[1:])))
}

// Bool returns the content of a boolean.
func (v Value) Bool() bool { return v.content(KindBool) == "\x01" }

// List returns the items of a list.
func (v Value) List() []Value {
	var items []Value
	for rest := v.content(KindList); rest != ""; {
		var item string
		item, rest, _ = cutSized(rest)
		items = append(items, Value{item})
	}
	return items
}

// Map returns the entries of a map, in a new Vars.
func (v Value) Map() Vars {
	vars := Vars{}
	for rest := v.content(KindMap); rest != ""; {
		var name, item string
		name, rest, _ = cutSized(rest)
		item, rest, _ = cutSized(rest)
		vars[name] = Value{item}
	}
	return vars
}

func (v Value) content(k Kind) string {
	if v.Kind() != k {
		return ""
	}
	return v.enc[1:]
}

// wellFormed reports whether enc is the one wire form of a value that is not
// nil and nests at most depth deep.
func wellFormed(enc string, depth int) bool {
	v := Value{enc}
	switch v.Kind() {
	case KindString:
		return true
	case KindBool:
		return v == Bool(v.Bool())
	case KindNumber:
		return len(enc) == 9 && !math.IsNaN(v.Number()) && !math.IsInf(v.Number(), 0) && v == Number(v.Number())
	case KindList, KindMap:
		return depth > 0 && entriesWellFormed(enc[1:], v.Kind() == KindMap, depth-1)
	}
	return false
}

// entriesWellFormed checks the content of a list, or of a map if it is named.
func entriesWellFormed(rest string, named bool, depth int) bool {
	for last, first := "", true; rest != ""; first = false {
		var name, item string
		var ok bool
		if named {
			if name, rest, ok = cutMinimal(rest); !ok || !first && name <= last {
				return false
			}
			last = name
		}
		if item, rest, ok = cutMinimal(rest); !ok || !wellFormed(item, depth) {
			return false
		}
	}
	return true
}

// cutMinimal is cutSized for a size that is written in as few bytes as can be.
func cutMinimal(b string) (content, rest string, ok bool) {
	content, rest, ok = cutSized(b)
	sizeBytes := len(b) - len(content) - len(rest)
	return content, rest, ok && (sizeBytes == 1 || b[sizeBytes-1] != 0)
}

// shareable reports whether every member would accept vars from the wire.
func shareable(vars Value) bool {
	return vars.Kind() == KindMap && wellFormed(vars.enc, MaxDepth+1)
}

func appendSized[T string | []byte](dst []byte, content T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(content))), content...)
}

// cutSized undoes appendSized. On a fault both parts are empty.
func cutSized[T string | []byte](b T) (content, rest T, ok bool) {
	if len(b) > 0 && b[0] < 0x80 && int(b[0]) < len(b) { // nearly always
		return b[1 : 1+b[0]], b[1+b[0]:], true
	}
	size, n := binary.Uvarint([]byte(b[:min(len(b), binary.MaxVarintLen32)]))
	if n <= 0 || size > uint64(len(b)-n) {
		return content, rest, false
	}
	return b[n : n+int(size)], b[n+int(size):], true
}
