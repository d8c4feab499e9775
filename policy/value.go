package policy

import (
	"maps"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
)

// maxValue is roughly the size of the largest value that can be shared, in
// bytes. It has room for a list of a thousand members.
const maxValue = 32 << 10

// importValue returns v for Lua. Tables are read-only.
func (s *script) importValue(v agreement.Value) lua.LValue {
	switch v.Kind() {
	case agreement.KindString:
		return s.String(v.Text())
	case agreement.KindNumber:
		return lua.LNumber(v.Number())
	case agreement.KindBool:
		return lua.LBool(v.Bool())
	case agreement.KindList:
		list := s.NewTable()
		for _, item := range v.List() {
			s.Append(list, s.importValue(item))
		}
		return s.Lock(list)
	case agreement.KindMap:
		return s.importVars(v.Map())
	}
	return lua.LNil
}

// importVars fills the table in sorted order, which is then the order of pairs.
func (s *script) importVars(vars agreement.Vars) *lua.LTable {
	t := s.NewTable()
	for _, name := range slices.Sorted(maps.Keys(vars)) {
		s.Set(t, s.String(name), s.importValue(vars[name]))
	}
	return s.Lock(t)
}

// export returns v as a value that can be shared. What is its name in errors.
func (s *script) export(place, what string, v lua.LValue) agreement.Value {
	x := exporter{script: s, place: place, what: what}
	return x.value(v, agreement.MaxDepth)
}

type exporter struct {
	*script
	place, what string
	size        int
}

func (x *exporter) count(bytes int) {
	x.Spend(bytes)
	if x.size += bytes; x.size > maxValue {
		x.FailAt(x.place, "%s is too large to share: the limit is %d KiB", x.what, maxValue>>10)
	}
}

func (x *exporter) value(v lua.LValue, depth int) agreement.Value {
	const overhead = 4 // a kind and a length
	x.count(overhead)
	switch v := v.(type) {
	case lua.LString:
		x.count(len(v))
		return agreement.String(string(v))
	case lua.LBool:
		return agreement.Bool(bool(v))
	case lua.LNumber:
		if f := float64(v); !math.IsNaN(f) && !math.IsInf(f, 0) {
			x.count(8)
			return agreement.Number(f)
		}
	case *lua.LTable:
		if depth == 0 {
			x.FailAt(x.place, "%s contains itself, or has tables more than %d deep", x.what, agreement.MaxDepth)
		}
		return x.table(v, depth-1)
	}
	x.FailAt(x.place, "%s cannot hold %s: only strings, finite numbers, booleans and tables of them are shared", x.what, describe(v))
	return agreement.Value{}
}

func (x *exporter) table(t *lua.LTable, depth int) agreement.Value {
	var items []agreement.Value
	vars := agreement.Vars{}
	for key, value := range x.Pairs(t) {
		switch name, named := key.(lua.LString); {
		case named && len(items) == 0:
			x.count(len(name))
			vars[string(name)] = x.value(value, depth)
		case key == lua.LNumber(len(items)+1):
			items = append(items, x.value(value, depth))
		default:
			x.FailAt(x.place, "a table in %s must be a list without gaps, or have only strings as keys", x.what)
		}
	}
	if len(vars) > 0 {
		return agreement.Map(vars)
	}
	return agreement.List(items...)
}

// list returns the items of a table that must be a plain list.
func (s *script) list(place, what string, v lua.LValue, limit int) (items []lua.LValue) {
	t, ok := v.(*lua.LTable)
	if !ok {
		s.FailAt(place, "%s must be a list, not %s", what, describe(v))
	}
	for key, value := range s.Pairs(t) {
		if key != lua.LNumber(len(items)+1) {
			s.FailAt(place, "%s must be a list, with no gaps and no named fields", what)
		}
		if items = append(items, value); len(items) > limit {
			s.FailAt(place, "%s may have at most %d items", what, limit)
		}
	}
	return items
}
