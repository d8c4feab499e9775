// Package sandbox runs other people's Lua 5.1 on gopher-lua.
//
// Code in a [Machine] cannot reach files, processes, the network or a clock.
// Its work is counted in steps and bytes, never in time, so it succeeds or
// fails alike on every computer.
//
// gopher-lua parses and executes. [Compile] rewrites the syntax tree in
// between, so that whatever allocates, assigns or takes more than constant
// time passes through this package, and so that the constructs that gopher-lua
// compiles wrongly never reach it. The libraries are this package's own, for
// the same two reasons.
package sandbox

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Limits of one [Machine.Run].
const (
	// MaxSteps is about a tenth of a second of ordinary Lua. A step is one
	// instruction, or library work that takes about as long.
	MaxSteps = 2_000_000
	// maxBytes is all that a run may allocate, garbage included.
	maxBytes = 32 << 20
	// maxString keeps small the copies that errors make of a string, uncounted.
	maxString = 4 << 20

	maxCalls     = 2048    // nested calls
	maxRegisters = 1 << 15 // values on the stack
	maxList      = 1 << 17 // items of a list; higher indices cost no more than other keys
	maxIndexing  = 8       // tables in a chain of __index, which one step follows to its end
	maxMessage   = 400     // bytes of an error that leave the sandbox
)

// What things cost. The bytes are gopher-lua's on 64-bit machines, rounded up.
const (
	tableBytes   = 640
	slotBytes    = 48  // a list item, with room to grow
	entryBytes   = 192 // any other key
	boxBytes     = 128
	closureBytes = 96
	stringBytes  = 32 // beyond its content

	bytesPerStep = 16  // of a string that is compared, hashed or searched
	callSteps    = 2   // a call into Go
	errorSteps   = 256 // unwinding Go's stack
)

func init() {
	// gopher-lua has these settings only for the whole process.
	lua.MaxArrayIndex = maxList
	lua.MaxTableGetLoop = maxIndexing
}

// A Machine is one Lua world: its globals and all that they lead to. It is not
// safe for concurrent use. Except for [Machine.Run] and [Machine.Freeze], its
// methods may be called only within a run.
type Machine struct {
	// Globals holds the global variables.
	Globals *lua.LTable
	// Owner is for the caller's own builtins, which many machines share.
	Owner any

	env        *lua.LTable // what compiled code sees: the operators, and Globals
	stringMeta *lua.LTable
	frozen     bool
	writable   map[*lua.LTable]bool // this run's exceptions to what frozen says
	holes      map[*lua.LTable]holes
	unmeasured int // bytes allocated since Keep last measured

	run
}

// run is the part of a machine that lasts for one [Machine.Run].
type run struct {
	l        *lua.LState
	steps    int
	bytes    int
	exceeded error // the limit that was passed; it cannot be caught
	cursor   cursor
	serials  map[lua.LValue]int // what tostring shows instead of addresses
	builtin  string             // the Go function that is running
	failedAt string
}

// An interpreter holds only stacks, 700 KB of them, so machines borrow one for
// each run. A sync.Pool would drop it between a quiet conference's decisions.
var idle = make(chan *lua.LState, 16)

func borrow() *lua.LState {
	select {
	case l := <-idle:
		return l
	default:
		return lua.NewState(lua.Options{SkipOpenLibs: true, CallStackSize: maxCalls, RegistrySize: maxRegisters})
	}
}

func giveBack(l *lua.LState) {
	l.RemoveContext()
	select {
	case idle <- l:
	default:
	}
}

// New returns a machine with the base, string, table and math libraries.
func New() *Machine {
	m := &Machine{Globals: newLibrary(baseLibrary), env: newLibrary(operators), writable: map[*lua.LTable]bool{}, holes: map[*lua.LTable]holes{}}
	m.env.RawSetString(opGlobals, m.Globals)
	m.env.RawSetString(opTrue, lua.LTrue)
	m.env.RawSetString(opFalse, lua.LFalse)
	m.Globals.RawSetString("_G", m.Globals)
	m.Globals.RawSetString("_VERSION", lua.LString(lua.LuaVersion))
	m.Globals.RawSetString("math", newMath())
	m.Globals.RawSetString("string", newLibrary(stringLibrary))
	m.Globals.RawSetString("table", newLibrary(tableLibrary))
	m.stringMeta = newLibrary(stringArithmetic)
	m.stringMeta.RawSetString("__index", m.Globals.RawGetString("string"))
	return m
}

// Freeze makes all that exists now read-only for good. Later runs can change
// only what they make themselves, and so cannot affect one another.
func (m *Machine) Freeze() { m.frozen = true }

// Run calls work with a fresh budget, and returns the steps that it took. An
// error is what Lua code raised or [Machine.Fail] was given, after "file:line: ".
func (m *Machine) Run(work func()) (steps int, err error) {
	l := borrow()
	m.run = run{l: l}
	l.SetContext(meter{context.Background(), m})
	l.SetMetatable(lua.LString(""), m.stringMeta)

	if raised := m.protect(work); raised != nil {
		err = m.explain(raised)
	}
	if m.frozen {
		for t := range m.writable {
			delete(m.holes, t)
		}
	}
	const keptRoom = 8 // clearing a larger map would cost every later run more than making one
	if len(m.writable) > keptRoom {
		m.writable = map[*lua.LTable]bool{}
	}
	clear(m.writable)
	steps = m.steps
	m.unmeasured += m.bytes
	m.run = run{}
	giveBack(l)
	return steps, err
}

// Call calls fn and returns its first two results.
func (m *Machine) Call(fn lua.LValue, args ...lua.LValue) (first, second lua.LValue) {
	m.Spend(callSteps)
	builtin := m.builtin
	m.l.Push(fn)
	m.push(args...)
	m.l.Call(len(args), 2)
	first, second = m.l.Get(-2), m.l.Get(-1)
	m.l.Pop(2)
	m.builtin = builtin
	return first, second
}

// Fail raises an error at the line of Lua that is running.
func (m *Machine) Fail(format string, args ...any) { m.FailAt(m.Where(), format, args...) }

// FailWith raises err at the line of Lua that is running, unless err names a line itself.
func (m *Machine) FailWith(err error) {
	if placed.MatchString(err.Error()) {
		m.FailAt("", "%v", err)
	}
	m.Fail("%v", err)
}

// FailAt raises an error at a place that [Machine.Where] or [Defined] gave.
func (m *Machine) FailAt(place, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if place != "" {
		message = place + ": " + message
	}
	m.raise(lua.LString(message))
}

// Where returns the line of Lua that is running, as "file:line", or "".
func (m *Machine) Where() string { return m.caller(1) }

// Defined returns where fn begins, as "file:line", or "" if it is not Lua.
func Defined(fn *lua.LFunction) string {
	if fn.IsG {
		return ""
	}
	return fn.Proto.SourceName + ":" + strconv.Itoa(fn.Proto.LineDefined)
}

// caller returns the line that the nth function of Lua from the top has reached.
func (m *Machine) caller(n int) string {
	const lookBack = 16 // frames; each look is linear in the depth
	for level := range lookBack {
		if _, ok := m.l.GetStack(level); !ok {
			break
		}
		if place := m.l.Where(level); place != "[G]:" {
			if n--; n == 0 {
				return strings.TrimSuffix(place, ":")
			}
		}
	}
	return ""
}

var (
	errSteps  = fmt.Errorf("the code ran for more than %d steps; look for a loop that does not end", MaxSteps)
	errString = fmt.Errorf("the code made a string of more than %d MB", maxString>>20)
	errBytes  = fmt.Errorf("the code used more than %d MB of memory", maxBytes>>20)
)

// Spend counts work that Go does for the code.
func (m *Machine) Spend(steps int) {
	if m.steps += steps; m.steps > MaxSteps {
		m.exceed(errSteps)
	}
}

// allocate counts memory. Call it before the memory is taken.
func (m *Machine) allocate(bytes int) {
	if bytes > maxBytes-m.bytes {
		m.exceed(errBytes)
	}
	m.bytes += bytes
}

// allocateString counts a string of this length.
func (m *Machine) allocateString(length int) {
	if length > maxString {
		m.exceed(errString)
	}
	m.allocate(stringBytes + length)
}

func (m *Machine) exceed(limit error) {
	m.exceeded = limit
	m.Fail("%v", limit)
}

// A meter counts instructions: gopher-lua asks its context's Done before each.
type meter struct {
	context.Context
	m *Machine
}

func (c meter) Done() <-chan struct{} {
	c.m.Spend(1)
	return nil
}

// protect calls work, and returns what it raised or nil.
func (m *Machine) protect(work func()) lua.LValue {
	m.l.Push(&lua.LFunction{IsG: true, GFunction: func(l *lua.LState) int {
		l.Panic = func(l *lua.LState) { m.raise(reword(l.Get(-1))) }
		work()
		return 0
	}})
	if failure, ok := errors.AsType[*lua.ApiError](m.l.PCall(0, 0, nil)); ok {
		return failure.Object
	}
	return nil
}

func (m *Machine) raise(value lua.LValue) {
	m.failedAt = m.Where()
	// Given no trace, gopher-lua would build one, at a cost that is not counted.
	panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: value, StackTrace: "-"})
}

var placed = regexp.MustCompile(`^[^:\n]+:\d+: `)

func (m *Machine) explain(raised lua.LValue) error {
	message, ok := text(raised)
	if !ok {
		message = "an error was raised with a " + raised.Type().String() + " value"
	}
	if len(message) > maxMessage {
		message = message[:maxMessage] + "..."
	}
	if m.failedAt != "" && !placed.MatchString(message) {
		message = m.failedAt + ": " + message
	}
	return errors.New(strings.ToValidUTF8(message, "?"))
}

// reword puts gopher-lua's own errors as Lua 5.1 would. It also takes out
// memory addresses, by which code could tell one member from another.
func reword(raised lua.LValue) lua.LValue {
	message := raised.String()
	if place, rest, ok := strings.Cut(message, "attempt to index a non-table object("); ok {
		kind, key, _ := strings.Cut(rest, ") with key ")
		message = place + "attempt to index a " + kind + " value"
		if len(key) < maxName && !strings.Contains(key, ": 0x") {
			message += " (with the key " + key + ")"
		}
	}
	return lua.LString(rewordings.Replace(message))
}

var rewordings = strings.NewReplacer(
	"attempt to call a non-function object", "attempt to call a value that is not a function; check the name",
	"registry overflow", "stack overflow",
	"__unm undefined", "attempt to negate a value that is not a number",
	"too many recursions in gettable", "the chain of __index tables is too long",
)
