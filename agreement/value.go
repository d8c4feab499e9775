package agreement

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ctconf/ct/agreement/internal/wire"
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
const MaxDepth = wire.MaxDepth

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
		enc = wire.AppendItem(enc, item.enc)
	}
	return Value{string(enc)}
}

// Map returns vars as one value, without those that are nil.
func Map(vars Vars) Value {
	enc := append(make([]byte, 0, typicalMap), byte(KindMap))
	for _, name := range vars.names() {
		if v := vars[name]; v.Kind() != KindNil {
			enc = wire.AppendItem(wire.AppendItem(enc, name), v.enc)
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
		item, rest, _ = wire.CutItem(rest)
		items = append(items, Value{item})
	}
	return items
}

// Map returns the entries of a map, in a new Vars.
func (v Value) Map() Vars {
	vars := Vars{}
	for rest := v.content(KindMap); rest != ""; {
		var name, item string
		name, rest, _ = wire.CutItem(rest)
		item, rest, _ = wire.CutItem(rest)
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

// pack gives vars the form in which they are sent: nil if there are none.
func (vars Vars) pack() Value {
	if v := Map(vars); v.content(KindMap) != "" {
		return v
	}
	return Value{}
}

// only returns the variables that have one of these names.
func (vars Vars) only(names []string) Vars {
	some := Vars{}
	for _, name := range names {
		if v := vars[name]; v.Kind() != KindNil {
			some[name] = v
		}
	}
	return some
}

// holds reports whether v is a list with this item.
func (v Value) holds(item Value) bool {
	for rest := v.content(KindList); rest != ""; {
		var enc string
		if enc, rest, _ = wire.CutItem(rest); enc == item.enc {
			return true
		}
	}
	return false
}
