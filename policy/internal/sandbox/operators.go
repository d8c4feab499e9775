package sandbox

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

// The only globals that rewritten code names. The code's own are fields of
// opGlobals, so it can neither see nor replace these.
const (
	opGlobals = "(globals)"
	opNil     = "(nil)" // never set
	opTrue    = "(true)"
	opFalse   = "(false)"

	opAssign  = "(assign)"  // (object, key, value)
	opBox     = "(box)"     // (value) gives a table with value at index 1
	opRebox   = "(rebox)"   // (box, value, the variable's name)
	opClosure = "(closure)" // (function) counts it
	opTable   = "(table)"   // (shape, fields, more items...) does the work of a constructor
	opConcat  = "(concat)"
	opModulo  = "(modulo)"
	opLength  = "(length)"
	opNumber  = "(number)" // (a bound of a for loop) converts a string
	opWeigh   = "(weigh)"  // (value) counts the work of comparing or hashing it
	opSpread  = "(spread)" // (values...) counts them
)

// A constructor's shape has one of these letters for each field.
const (
	shapeItem  = 'i' // a value
	shapeEntry = 'e' // a key and a value
)

var operators = NewLibrary("", map[string]Builtin{
	opAssign: func(m *Machine) int {
		m.assign(m.Arg(1), m.Arg(2), m.Arg(3))
		return 0
	},
	opBox: func(m *Machine) int {
		m.allocate(boxBytes)
		box := m.own(m.l.CreateTable(1, 0))
		box.RawSetInt(1, m.Arg(1))
		return m.Return(box)
	},
	opRebox: func(m *Machine) int {
		box := m.TableArg(1)
		if m.frozen && !m.writable[box] {
			m.Fail("cannot assign to %s, which is declared outside the function: %s", m.Arg(3), keepsNothing)
		}
		box.RawSetInt(1, m.Arg(2))
		return 0
	},
	opClosure: func(m *Machine) int {
		m.allocate(closureBytes * (1 + len(m.FunctionArg(1).Upvalues)))
		return 1
	},
	opTable:  construct,
	opConcat: concat,
	opModulo: func(m *Machine) int { return m.arithmetic("__mod") },
	opLength: func(m *Machine) int {
		switch v := m.Arg(1).(type) {
		case lua.LString:
			return m.Return(lua.LNumber(len(v)))
		case *lua.LTable:
			return m.Return(lua.LNumber(v.Len()))
		}
		m.Fail("attempt to get length of a %s value", m.Arg(1).Type())
		return 0
	},
	opNumber: func(m *Machine) int {
		f, ok := m.number(m.Arg(1))
		if !ok {
			m.Fail("the bounds and step of 'for' must be numbers")
		}
		return m.Return(lua.LNumber(f))
	},
	opWeigh: func(m *Machine) int {
		m.weigh(m.Arg(1))
		return 1
	},
	opSpread: (*Machine).Args,
})

func construct(m *Machine) int {
	shape, fields, t := m.TextArg(1), m.TableArg(2), m.NewTable()
	read, items := 0, 0
	field := func() lua.LValue {
		read++
		return fields.RawGetInt(read)
	}
	item := func(value lua.LValue) {
		items++
		m.Set(t, lua.LNumber(items), value)
	}
	for _, kind := range shape {
		if kind == shapeItem {
			item(field())
		} else {
			m.Set(t, field(), field())
		}
	}
	for n := 3; n <= m.Args(); n++ {
		item(m.Arg(n))
	}
	return m.Return(t)
}

func concat(m *Machine) int {
	left, leftOK := m.text(m.Arg(1))
	right, rightOK := m.text(m.Arg(2))
	if !leftOK || !rightOK {
		return m.binaryMetamethod("__concat", "concatenate", leftOK)
	}
	m.allocateString(len(left) + len(right))
	return m.Return(lua.LString(left + right))
}

func (m *Machine) binaryMetamethod(name, verb string, leftOK bool) int {
	left, right := m.Arg(1), m.Arg(2)
	handler := m.metamethod(left, name)
	if handler == lua.LNil {
		handler = m.metamethod(right, name)
	}
	if handler == lua.LNil {
		if leftOK {
			left = right
		}
		m.Fail("attempt to %s a %s value", verb, left.Type())
	}
	result, _ := m.Call(handler, left, right)
	return m.Return(result)
}

var operations = map[string]func(a, b float64) float64{
	"__add": func(a, b float64) float64 { return a + b },
	"__sub": func(a, b float64) float64 { return a - b },
	"__mul": func(a, b float64) float64 { return a * b },
	"__div": func(a, b float64) float64 { return a / b },
	"__pow": math.Pow,
	// The conversion stops Go from fusing two roundings into one, as it would on some processors.
	"__mod": func(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) },
}

func (m *Machine) arithmetic(name string) int {
	a, leftOK := m.number(m.Arg(1))
	b, rightOK := m.number(m.Arg(2))
	if !leftOK || !rightOK {
		return m.binaryMetamethod(name, "perform arithmetic on", leftOK)
	}
	return m.Return(lua.LNumber(operations[name](a, b)))
}

// stringArithmetic goes in the metatable of strings, where gopher-lua looks
// before it converts a string to a number in its own way.
var stringArithmetic = func() Library {
	methods := map[string]Builtin{
		"__unm": func(m *Machine) int { return m.Return(lua.LNumber(-m.NumberArg(1))) },
	}
	for name := range operations {
		methods[name] = func(m *Machine) int { return m.arithmetic(name) }
	}
	return NewLibrary("", methods)
}()
