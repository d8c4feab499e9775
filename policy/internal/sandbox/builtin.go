package sandbox

import (
	"maps"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// A Builtin is a Go function that Lua can call. It reads its arguments with
// [Machine.Arg] and the like, and ends with [Machine.Return].
type Builtin func(m *Machine) int

// Function returns fn as a Lua value, which any number of machines may share.
// The name is for errors.
func Function(name string, fn Builtin) *lua.LFunction {
	return &lua.LFunction{IsG: true, GFunction: func(l *lua.LState) int {
		m := l.Context().(meter).m
		m.builtin = name
		m.Spend(callSteps + l.GetTop())
		return fn(m)
	}}
}

// A Library is a set of functions in a fixed order.
type Library []libraryEntry

type libraryEntry struct {
	name string
	fn   *lua.LFunction
}

// NewLibrary orders the functions by name, so that pairs lists them alike everywhere.
func NewLibrary(prefix string, functions map[string]Builtin) Library {
	var library Library
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		library = append(library, libraryEntry{name, Function(prefix+name, functions[name])})
	}
	return library
}

// Into adds the library's functions to t.
func (library Library) Into(t *lua.LTable) {
	for _, entry := range library {
		t.RawSetString(entry.name, entry.fn)
	}
}

func newLibrary(library Library) *lua.LTable {
	t := emptyTable(0, len(library))
	library.Into(t)
	return t
}

// Return ends a [Builtin] with these results.
func (m *Machine) Return(results ...lua.LValue) int {
	m.push(results...)
	return len(results)
}

func (m *Machine) push(values ...lua.LValue) {
	for _, v := range values {
		m.l.Push(v)
	}
}

// Builtin returns the name of the builtin that is running.
func (m *Machine) Builtin() string { return m.builtin }

// Args returns how many arguments there are.
func (m *Machine) Args() int { return m.l.GetTop() }

// Arg returns the nth argument, counting from 1, or nil.
func (m *Machine) Arg(n int) lua.LValue { return m.l.Get(n) }

// BadArg raises an error about the nth argument.
func (m *Machine) BadArg(n int, cause string) {
	m.Fail("bad argument #%d to '%s' (%s)", n, m.builtin, cause)
}

func (m *Machine) wrongType(n int, want string) {
	got := "no value"
	if n <= m.Args() {
		got = m.Arg(n).Type().String()
	}
	m.BadArg(n, want+" expected, got "+got)
}

// TextArg returns the nth argument, which must be a string or a number.
func (m *Machine) TextArg(n int) string {
	s, ok := m.text(m.Arg(n))
	if !ok {
		m.wrongType(n, "string")
	}
	return s
}

// NumberArg returns the nth argument, which must be or spell a number.
func (m *Machine) NumberArg(n int) float64 {
	f, ok := m.number(m.Arg(n))
	if !ok {
		m.wrongType(n, "number")
	}
	return f
}

// TableArg returns the nth argument, which must be a table.
func (m *Machine) TableArg(n int) *lua.LTable {
	t, ok := m.Arg(n).(*lua.LTable)
	if !ok {
		m.wrongType(n, "table")
	}
	return t
}

// FunctionArg returns the nth argument, which must be a function.
func (m *Machine) FunctionArg(n int) *lua.LFunction {
	fn, ok := m.Arg(n).(*lua.LFunction)
	if !ok {
		m.wrongType(n, "function")
	}
	return fn
}

func (m *Machine) anyArg(n int) lua.LValue {
	if n > m.Args() {
		m.BadArg(n, "value expected")
	}
	return m.Arg(n)
}

// intArg clamps, because Go converts larger numbers differently on each
// processor. Two results can be added without overflow.
func (m *Machine) intArg(n int) int {
	const limit = 1<<30 - 1
	f := m.NumberArg(n)
	if math.IsNaN(f) {
		return 0
	}
	return int(max(-limit, min(f, limit)))
}

func (m *Machine) optionalInt(n, fallback int) int {
	if m.Arg(n) == lua.LNil {
		return fallback
	}
	return m.intArg(n)
}

// String counts the memory of s, and returns it as a Lua value.
func (m *Machine) String(s string) lua.LValue {
	m.allocateString(len(s))
	return lua.LString(s)
}

// A buffer builds a string within the memory budget.
type buffer struct {
	m     *Machine
	bytes []byte
}

func (b *buffer) add(s string) {
	const copies = 2 // as it grows
	b.m.allocate(copies * len(s))
	b.bytes = append(b.bytes, s...)
}

func (b *buffer) value() lua.LValue {
	b.m.allocateString(len(b.bytes))
	return lua.LString(b.bytes)
}
