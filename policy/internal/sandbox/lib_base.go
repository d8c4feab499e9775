package sandbox

import (
	"fmt"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

var baseLibrary = NewLibrary("", map[string]Builtin{
	"assert": func(m *Machine) int {
		if lua.LVAsBool(m.anyArg(1)) {
			return m.Args()
		}
		if m.Arg(2) == lua.LNil {
			m.Fail("assertion failed!")
		}
		return m.raiseFrom(1, m.TextArg(2))
	},
	"error": func(m *Machine) int {
		if message, ok := m.text(m.Arg(1)); ok && m.optionalInt(2, 1) > 0 {
			return m.raiseFrom(m.optionalInt(2, 1), message)
		}
		m.raise(m.Arg(1))
		return 0
	},
	"getmetatable": getMetatable,
	"setmetatable": setMetatable,
	"ipairs":       func(m *Machine) int { return m.Return(nextItem, m.TableArg(1), lua.LNumber(0)) },
	"pairs":        func(m *Machine) int { return m.Return(nextEntry, m.Contents(m.TableArg(1)), lua.LNil) },
	"next":         next,
	"pcall": func(m *Machine) int {
		m.anyArg(1)
		results, raised := m.try(m.argsFrom(1))
		if raised != nil {
			return m.Return(lua.LFalse, raised)
		}
		return m.Return(lua.LTrue) + m.Return(results...)
	},
	"xpcall": func(m *Machine) int {
		handler := m.anyArg(2)
		results, raised := m.try([]lua.LValue{m.Arg(1)})
		if raised == nil {
			return m.Return(lua.LTrue) + m.Return(results...)
		}
		if results, raised = m.try([]lua.LValue{handler, raised}); raised != nil {
			return m.Return(lua.LFalse, lua.LString("error in error handling"))
		}
		return m.Return(lua.LFalse, append(results, lua.LNil)[0])
	},
	"rawequal": func(m *Machine) int { return m.Return(lua.LBool(m.weigh(m.anyArg(1)) == m.anyArg(2))) },
	"rawget":   func(m *Machine) int { return m.Return(m.TableArg(1).RawGet(m.weigh(m.anyArg(2)))) },
	"rawset": func(m *Machine) int {
		m.Set(m.TableArg(1), m.anyArg(2), m.anyArg(3))
		return m.Return(m.Arg(1))
	},
	"select": func(m *Machine) int {
		if m.Arg(1) == lua.LString("#") {
			return m.Return(lua.LNumber(m.Args() - 1))
		}
		n := m.intArg(1)
		if n < 0 {
			n += m.Args()
		}
		if n < 1 {
			m.BadArg(1, "index out of range")
		}
		return max(m.Args()-n, 0)
	},
	"tonumber": toNumber,
	"tostring": func(m *Machine) int { return m.Return(m.ToString(m.anyArg(1))) },
	"type":     func(m *Machine) int { return m.Return(lua.LString(m.anyArg(1).Type().String())) },
	"unpack": func(m *Machine) int {
		t := m.TableArg(1)
		from, to := m.optionalInt(2, 1), m.optionalInt(3, t.Len())
		for i := from; i <= to; i++ {
			m.Spend(1)
			m.push(t.RawGet(lua.LNumber(i)))
		}
		return max(to-from+1, 0)
	},
})

var (
	nextEntry = Function("next", next)
	nextItem  = Function("ipairs", func(m *Machine) int {
		i := lua.LNumber(m.intArg(2) + 1)
		if value := m.TableArg(1).RawGet(i); value != lua.LNil {
			return m.Return(i, value)
		}
		return 0
	})
)

func next(m *Machine) int {
	key, value := m.next(m.Contents(m.TableArg(1)), m.Arg(2))
	if key == lua.LNil {
		return m.Return(key)
	}
	return m.Return(key, value)
}

func (m *Machine) argsFrom(n int) (args []lua.LValue) {
	for ; n <= m.Args(); n++ {
		args = append(args, m.Arg(n))
	}
	return args
}

// raiseFrom raises message at the line that the nth calling function has reached.
func (m *Machine) raiseFrom(n int, message string) int {
	if place := m.caller(n); place != "" {
		message = place + ": " + message
	}
	m.raise(m.String(message))
	return 0
}

// try calls call[0] with the rest. It catches any error but a spent budget.
func (m *Machine) try(call []lua.LValue) (results []lua.LValue, raised lua.LValue) {
	const protectSteps = 8
	m.Spend(protectSteps)
	raised = m.protect(func() {
		m.push(call...)
		m.l.Call(len(call)-1, lua.MultRet)
		m.Spend(m.Args())
		results = m.argsFrom(1)
	})
	if m.exceeded != nil {
		m.raise(raised)
	}
	if raised != nil {
		m.Spend(errorSteps)
		m.weigh(raised)
	}
	return results, raised
}

func getMetatable(m *Machine) int {
	switch v := m.anyArg(1).(type) {
	case lua.LString:
		// A copy, since the real one also counts the cost of arithmetic.
		meta := m.NewTable()
		m.Set(meta, lua.LString("__index"), m.stringMeta.RawGetString("__index"))
		return m.Return(m.Lock(meta))
	case *lua.LTable:
		if shown := m.metamethod(v, "__metatable"); shown != lua.LNil {
			return m.Return(shown)
		}
		return m.Return(v.Metatable)
	}
	return m.Return(lua.LNil)
}

func setMetatable(m *Machine) int {
	t, meta := m.TableArg(1), m.anyArg(2)
	if meta != lua.LNil {
		m.TableArg(2)
	}
	if m.metamethod(t, "__metatable") != lua.LNil {
		m.Fail("cannot change a protected metatable")
	}
	m.checkWritable(t)
	t.Metatable = meta
	return m.Return(t)
}

func toNumber(m *Machine) int {
	base := m.optionalInt(2, 10)
	if base == 10 {
		if f, ok := m.number(m.anyArg(1)); ok {
			return m.Return(lua.LNumber(f))
		}
		return m.Return(lua.LNil)
	}
	digits := m.TextArg(1)
	if base < 2 || base > 36 {
		m.BadArg(2, "base out of range")
	}
	m.Spend(len(digits))
	digits = strings.ToLower(strings.Trim(digits, spaces))
	if base == 16 {
		digits = strings.TrimPrefix(digits, "0x")
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		return m.Return(lua.LNil)
	}
	return m.Return(lua.LNumber(n))
}

// ToString does what Lua's tostring does. Tables and functions are numbered in
// the order in which the run shows them, since addresses differ between members.
func (m *Machine) ToString(v lua.LValue) lua.LValue {
	if handler := m.metamethod(v, "__tostring"); handler != lua.LNil {
		result, _ := m.Call(handler, v)
		return result
	}
	switch v := v.(type) {
	case lua.LString:
		return v
	case lua.LNumber:
		s, _ := m.text(v)
		return m.String(s)
	case lua.LBool, *lua.LNilType:
		return lua.LString(v.String())
	}
	if m.serials == nil {
		m.serials = map[lua.LValue]int{}
	}
	if m.serials[v] == 0 {
		m.serials[v] = len(m.serials) + 1
	}
	m.Spend(formatSteps)
	return m.String(fmt.Sprintf("%s: 0x%08x", v.Type(), m.serials[v]))
}
