package sandbox

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

var stringLibrary = NewLibrary("string.", map[string]Builtin{
	"byte": func(m *Machine) int {
		s, from := m.TextArg(1), m.optionalInt(2, 1)
		s = slice(s, from, m.optionalInt(3, from))
		m.Spend(len(s))
		for _, c := range []byte(s) {
			m.push(lua.LNumber(c))
		}
		return len(s)
	},
	"char": func(m *Machine) int {
		bytes := make([]byte, m.Args())
		for i := range bytes {
			c := m.intArg(i + 1)
			if c < 0 || c > 255 {
				m.BadArg(i+1, "invalid value")
			}
			bytes[i] = byte(c)
		}
		return m.Return(m.String(string(bytes)))
	},
	"len":     func(m *Machine) int { return m.Return(lua.LNumber(len(m.TextArg(1)))) },
	"lower":   editBytes(shiftLetters('A', 'a')),
	"upper":   editBytes(shiftLetters('a', 'A')),
	"reverse": editBytes(slices.Reverse[[]byte]),
	"rep": func(m *Machine) int {
		s, n := m.TextArg(1), max(m.intArg(2), 0)
		m.allocateString(int(min(int64(len(s))*int64(n), maxString+1)))
		return m.Return(lua.LString(strings.Repeat(s, n)))
	},
	"sub": func(m *Machine) int {
		return m.Return(m.substring(slice(m.TextArg(1), m.intArg(2), m.optionalInt(3, -1))))
	},
	"find":   find,
	"format": format,
	"match": func(m *Machine) int {
		p := newMatcher(m)
		if from, to, ok := p.search(startIndex(m, p.subject)); ok {
			return m.Return(p.results(from, to)...)
		}
		return m.Return(lua.LNil)
	},
	"gmatch": gmatch,
	"gsub":   gsub,
})

// substring copies, so that a short string cannot hold on to a long one uncounted.
func (m *Machine) substring(s string) lua.LValue { return m.String(strings.Clone(s)) }

// position turns an index from the end into one from the start.
func position(i, length int) int {
	if i < 0 {
		return max(length+i+1, 0)
	}
	return i
}

func slice(s string, from, to int) string {
	from, to = max(position(from, len(s)), 1), min(position(to, len(s)), len(s))
	if from > to {
		return ""
	}
	return s[from-1 : to]
}

func editBytes(edit func([]byte)) Builtin {
	return func(m *Machine) int {
		out := buffer{m: m}
		out.add(m.TextArg(1))
		edit(out.bytes)
		return m.Return(out.value())
	}
}

func shiftLetters(from, to byte) func([]byte) {
	return func(bytes []byte) {
		for i, c := range bytes {
			if c-from < 26 {
				bytes[i] = c - from + to
			}
		}
	}
}

// startIndex returns the offset that the third argument names.
func startIndex(m *Machine, subject string) int {
	return min(max(position(m.optionalInt(3, 1), len(subject))-1, 0), len(subject))
}

func find(m *Machine) int {
	p := newMatcher(m)
	start := startIndex(m, p.subject)
	if lua.LVAsBool(m.Arg(4)) || !strings.ContainsAny(p.pattern, "^$*+?.([%-") {
		at := strings.Index(p.subject[start:], p.pattern)
		if at < 0 {
			m.Spend((len(p.subject) - start) / bytesPerStep)
			return m.Return(lua.LNil)
		}
		m.Spend(at / bytesPerStep)
		return m.Return(lua.LNumber(start+at+1), lua.LNumber(start+at+len(p.pattern)))
	}
	from, to, ok := p.search(start)
	if !ok {
		return m.Return(lua.LNil)
	}
	return m.Return(lua.LNumber(from+1), lua.LNumber(to)) + m.Return(p.results(from, to)[:len(p.captures)]...)
}

func gmatch(m *Machine) int {
	p := newMatcher(m)
	m.allocate(tableBytes)
	// The place is kept in a table, so that freezing and Keep apply to it.
	state := m.NewTable()
	m.Append(state, lua.LNumber(0))
	m.Append(state, lua.LString(p.subject))
	m.Append(state, lua.LString(p.pattern))
	iterator := Function("string.gmatch", func(m *Machine) int {
		for from := int(state.RawGetInt(1).(lua.LNumber)); from <= len(p.subject); from++ {
			if to, ok := p.matchAt(from, 0); ok {
				m.Set(state, lua.LNumber(1), lua.LNumber(max(to, from+1)))
				return m.Return(p.results(from, to)...)
			}
		}
		return 0
	})
	held := &lua.Upvalue{}
	held.SetValue(state)
	iterator.Upvalues = []*lua.Upvalue{held}
	return m.Return(iterator)
}

func gsub(m *Machine) int {
	p, replacement := newMatcher(m), m.Arg(3)
	if replacement.Type() != lua.LTFunction && replacement.Type() != lua.LTTable {
		replacement = lua.LString(m.TextArg(3))
	}
	limit := m.optionalInt(4, len(p.subject)+1)
	out := buffer{m: m}
	count, from := 0, 0
	for count < limit {
		to, ok := p.matchAt(from, p.anchor())
		if ok {
			count++
			p.replace(&out, replacement, from, to)
		}
		if ok && to > from {
			from = to
		} else if from < len(p.subject) {
			out.add(p.subject[from : from+1])
			from++
		} else {
			break
		}
		if p.anchor() > 0 {
			break
		}
	}
	out.add(p.subject[from:])
	return m.Return(out.value(), lua.LNumber(count))
}

func (p *matcher) replace(out *buffer, replacement lua.LValue, from, to int) {
	var value lua.LValue
	switch replacement := replacement.(type) {
	case lua.LString:
		p.expand(out, string(replacement), from, to)
		return
	case *lua.LTable:
		value = p.m.l.GetTable(replacement, p.m.weigh(p.result(0, from, to)))
	default:
		value, _ = p.m.Call(replacement, p.results(from, to)...)
	}
	s, ok := p.m.text(value)
	if lua.LVIsFalse(value) {
		s = p.subject[from:to]
	} else if !ok {
		p.m.Fail("invalid replacement value (a %s)", value.Type())
	}
	out.add(s)
}

// expand adds template with %0 to %9 filled in.
func (p *matcher) expand(out *buffer, template string, from, to int) {
	for {
		p.m.Spend(1)
		plain, rest, found := strings.Cut(template, "%")
		if out.add(plain); !found {
			return
		}
		switch {
		case rest == "":
			out.add("\x00") // as Lua 5.1 does
			return
		case rest[0] == '0':
			out.add(p.subject[from:to])
		case '1' <= rest[0] && rest[0] <= '9':
			s, _ := p.m.text(p.result(int(rest[0]-'1'), from, to))
			out.add(s)
		default:
			out.add(rest[:1])
		}
		template = rest[1:]
	}
}
