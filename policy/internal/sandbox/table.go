package sandbox

import (
	"iter"
	"math"

	lua "github.com/yuin/gopher-lua"
)

// Every write to a table comes through this file. It keeps a table's list part
// from ending in nil, so that gopher-lua finds the length in constant time.

// emptyTable asks for some room in both parts, or gopher-lua would make room
// for 32 items on the first write.
func emptyTable(items, entries int) *lua.LTable {
	return (*lua.LState)(nil).CreateTable(max(items, 1), max(entries, 1))
}

// NewTable returns an empty table.
func (m *Machine) NewTable() *lua.LTable {
	const steps = 8
	m.Spend(steps)
	m.allocate(tableBytes)
	return m.own(emptyTable(0, 0))
}

// own lets this run change t, which it made.
func (m *Machine) own(t *lua.LTable) *lua.LTable {
	if m.frozen {
		m.writable[t] = true
	}
	return t
}

// Lock makes t read-only for the rest of the run, and returns it.
func (m *Machine) Lock(t *lua.LTable) *lua.LTable {
	m.writable[t] = false
	return t
}

const keepsNothing = "this function is checked by every member, so it may keep nothing between calls"

func (m *Machine) checkWritable(t *lua.LTable) {
	switch writable, marked := m.writable[t]; {
	case marked && !writable:
		m.Fail("this table is read-only; change a copy")
	case !marked && m.frozen && t == m.Globals:
		m.Fail("cannot set a global variable: %s; use local", keepsNothing)
	case !marked && m.frozen:
		m.Fail("cannot change a table from outside the function: %s", keepsNothing)
	}
}

// listIndex returns key as an index into a table's list part, or 0.
func listIndex(key lua.LValue) int {
	if n, ok := key.(lua.LNumber); ok && n >= 1 && n < maxList && n == lua.LNumber(int(n)) {
		return int(n)
	}
	return 0
}

// holes are the keys that were removed from a table. gopher-lua never forgets
// a key: it keeps the memory, and every pass through the table walks over it.
type holes struct{ count, bytes int }

// Set does t[key] = value, without metamethods.
func (m *Machine) Set(t *lua.LTable, key, value lua.LValue) {
	m.checkWritable(t)
	if i := listIndex(key); i > 0 {
		m.setItem(t, i, value)
		return
	}
	switch n, isNumber := key.(lua.LNumber); {
	case key == lua.LNil:
		m.Fail("table index is nil")
	case isNumber && math.IsNaN(float64(n)):
		m.Fail("table index is NaN")
	case n == maxList && t.Len() == maxList-1 && value != lua.LNil:
		m.Fail("a list may have at most %d items", maxList-1)
	}
	const hashSteps = 4
	m.Spend(hashSteps)
	m.weigh(key)
	switch had := t.RawGet(key) != lua.LNil; {
	case !had && value == lua.LNil:
		return
	case !had:
		m.allocate(entryBytes)
	case value == lua.LNil:
		name, _ := key.(lua.LString)
		m.holes[t] = holes{m.holes[t].count + 1, m.holes[t].bytes + entryBytes + len(name)}
	}
	t.RawSet(key, value)
}

func (m *Machine) setItem(t *lua.LTable, i int, value lua.LValue) {
	switch length := t.Len(); {
	case value != lua.LNil:
		m.allocate(max(i-length, 0) * slotBytes)
		t.RawSetInt(i, value)
	case i < length:
		t.RawSetInt(i, value)
	case i == length:
		for t.Remove(i); i > 1 && t.RawGetInt(i-1) == lua.LNil; i-- {
			t.Remove(i - 1)
		}
		if freed := length - t.Len(); freed > 1 {
			m.holes[t] = holes{m.holes[t].count, m.holes[t].bytes + freed*slotBytes}
		}
	}
}

// Append adds value to the end of the list t.
func (m *Machine) Append(t *lua.LTable, value lua.LValue) {
	m.Spend(1)
	m.Set(t, lua.LNumber(t.Len()+1), value)
}

// assign does object[key] = value, with metamethods.
func (m *Machine) assign(object, key, value lua.LValue) {
	for range maxIndexing {
		t, ok := object.(*lua.LTable)
		if !ok {
			m.Fail("attempt to index a %s value", object.Type())
		}
		handler := m.metamethod(t, "__newindex")
		if handler == lua.LNil || t.RawGet(m.weigh(key)) != lua.LNil {
			m.Set(t, key, value)
			return
		}
		if handler.Type() == lua.LTFunction {
			m.Call(handler, t, key, value)
			return
		}
		m.Spend(callSteps)
		object = handler
	}
	m.Fail("the chain of __newindex tables is too long")
}

func (m *Machine) metamethod(v lua.LValue, name string) lua.LValue {
	if t, ok := v.(*lua.LTable); ok {
		if meta, ok := t.Metatable.(*lua.LTable); ok {
			return meta.RawGetString(name)
		}
	}
	return lua.LNil
}

// weigh counts the work of comparing or hashing v, and returns it.
func (m *Machine) weigh(v lua.LValue) lua.LValue {
	if s, ok := v.(lua.LString); ok {
		m.Spend(len(s) / bytesPerStep)
	}
	return v
}

// A cursor is where the latest step through a table ended.
type cursor struct {
	table *lua.LTable
	key   lua.LValue
}

// next steps through the list part, and then through the other keys in the
// order in which they were first set.
func (m *Machine) next(t *lua.LTable, key lua.LValue) (lua.LValue, lua.LValue) {
	if key == lua.LNil || m.cursor != (cursor{t, m.weigh(key)}) {
		m.Spend(m.holes[t].count)
	}
	from, length := listIndex(key), t.Len()
	if from > 0 || key == lua.LNil {
		// The list may have shrunk under the loop.
		from = min(from, length)
		key = lua.LNumber(from)
		if from == 0 {
			key = lua.LNil
		}
	} else {
		from = length
	}
	key, value := t.Next(key)
	to := listIndex(key)
	if to == 0 {
		to = length
	}
	m.Spend(1 + max(to-from, 0))
	m.cursor = cursor{t, m.weigh(key)}
	return key, value
}

// Pairs yields the keys and values of t, in the same order on every computer.
func (m *Machine) Pairs(t *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(key, value lua.LValue) bool) {
		t := m.Contents(t)
		for key, value := m.next(t, lua.LNil); key != lua.LNil && yield(key, value); {
			key, value = m.next(t, key)
		}
	}
}

// contentsField is where a proxy's metatable has the function that lists it.
const contentsField = "(contents)"

// Proxy returns a table whose fields get supplies, given the table and a key.
// Assigning to it calls set likewise, and pairs lists what contents returns.
func (m *Machine) Proxy(get, set, contents Builtin) *lua.LTable {
	meta := emptyTable(0, 4)
	meta.RawSetString("__index", Function("index", get))
	meta.RawSetString("__newindex", Function("assign", set))
	meta.RawSetString("__metatable", lua.LFalse)
	if contents != nil {
		meta.RawSetString(contentsField, Function("pairs", contents))
	}
	proxy := m.NewTable()
	proxy.Metatable = meta
	return proxy
}

// Contents returns t itself, or what it stands for if it is a proxy.
func (m *Machine) Contents(t *lua.LTable) *lua.LTable {
	if list, ok := m.metamethod(t, contentsField).(*lua.LFunction); ok {
		result, _ := m.Call(list)
		if contents, ok := result.(*lua.LTable); ok {
			return contents
		}
	}
	return t
}
