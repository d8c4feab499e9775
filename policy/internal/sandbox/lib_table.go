package sandbox

import lua "github.com/yuin/gopher-lua"

var tableLibrary = NewLibrary("table.", map[string]Builtin{
	"concat": func(m *Machine) int {
		l, separator := list{m, m.TableArg(1)}, ""
		if m.Arg(2) != lua.LNil {
			separator = m.TextArg(2)
		}
		out := buffer{m: m}
		for i, last := m.optionalInt(3, 1), m.optionalInt(4, l.t.Len()); i <= last; i++ {
			s, ok := m.text(l.get(i))
			if !ok {
				m.Fail("invalid value (%s) at index %d in table for 'concat'", l.get(i).Type(), i)
			}
			if out.add(s); i < last {
				out.add(separator)
			}
		}
		return m.Return(out.value())
	},
	"getn": func(m *Machine) int { return m.Return(lua.LNumber(m.TableArg(1).Len())) },
	"insert": func(m *Machine) int {
		l := list{m, m.TableArg(1)}
		at := l.t.Len() + 1
		switch m.Args() {
		case 2:
		case 3:
			end := at
			at = m.intArg(2)
			for i := end; i > at; i-- {
				l.set(i, l.get(i-1))
			}
		default:
			m.Fail("wrong number of arguments to 'insert'")
		}
		l.set(at, m.Arg(m.Args()))
		return 0
	},
	"maxn": func(m *Machine) int {
		var highest lua.LNumber
		for key := range m.Pairs(m.TableArg(1)) {
			if n, ok := key.(lua.LNumber); ok {
				highest = max(highest, n)
			}
		}
		return m.Return(highest)
	},
	"remove": func(m *Machine) int {
		l := list{m, m.TableArg(1)}
		last := l.t.Len()
		at := m.optionalInt(2, last)
		if at < 1 || at > last {
			return 0
		}
		removed := l.get(at)
		for ; at < last; at++ {
			l.set(at, l.get(at+1))
		}
		l.set(last, lua.LNil)
		return m.Return(removed)
	},
	"sort": func(m *Machine) int {
		s := sorter{list: list{m, m.TableArg(1)}}
		if m.Arg(2) != lua.LNil {
			s.order = m.FunctionArg(2)
		}
		s.sort(1, s.t.Len())
		return 0
	},
})

// A list reads and writes a table by index, and counts the steps.
type list struct {
	m *Machine
	t *lua.LTable
}

func (l list) get(i int) lua.LValue {
	l.m.Spend(1)
	return l.t.RawGet(lua.LNumber(i))
}

func (l list) set(i int, v lua.LValue) { l.m.Set(l.t, lua.LNumber(i), v) }

func (l list) swap(i, j int) {
	a, b := l.get(i), l.get(j)
	l.set(i, b)
	l.set(j, a)
}

// A sorter is a median-of-three quicksort. It makes the same comparisons as
// Lua 5.1, so that equal items end in the same order.
type sorter struct {
	list
	order *lua.LFunction
}

func (s sorter) less(a, b lua.LValue) bool {
	if s.order == nil {
		return s.m.l.LessThan(s.m.weigh(a), b)
	}
	result, _ := s.m.Call(s.order, a, b)
	return lua.LVAsBool(result)
}

func (s sorter) sort(low, high int) {
	for low < high {
		if s.less(s.get(high), s.get(low)) {
			s.swap(low, high)
		}
		if high-low == 1 {
			return
		}
		middle := (low + high) / 2
		if s.less(s.get(middle), s.get(low)) {
			s.swap(middle, low)
		} else if s.less(s.get(high), s.get(middle)) {
			s.swap(middle, high)
		}
		if high-low == 2 {
			return
		}
		// Recurse into the smaller part, so that the depth stays logarithmic.
		if split := s.partition(low, middle, high); split-low < high-split {
			s.sort(low, split-1)
			low = split + 1
		} else {
			s.sort(split+1, high)
			high = split - 1
		}
	}
}

// partition moves the item at middle to its final place, which it returns.
func (s sorter) partition(low, middle, high int) int {
	pivot := s.get(middle)
	s.swap(middle, high-1)
	for i, j := low, high-1; ; s.swap(i, j) {
		for i++; s.less(s.get(i), pivot) && i <= high; {
			i++
		}
		for j--; s.less(pivot, s.get(j)) && j >= low; {
			j--
		}
		if i > high || j < low {
			s.m.Fail("invalid order function for sorting")
		}
		if j < i {
			s.swap(high-1, i)
			return i
		}
	}
}
