package sandbox

import (
	"fmt"
	"maps"

	lua "github.com/yuin/gopher-lua"
)

// maxKept is the memory that may stay in use from one run to the next.
const maxKept = 8 << 20

// Keep returns an error if the globals and what roots returns hold on to too
// much memory. Call it between runs. It measures only once enough has been
// allocated to matter.
func (m *Machine) Keep(roots func() []lua.LValue) error {
	if m.unmeasured < maxKept {
		return nil
	}
	m.unmeasured = 0

	kept := 0
	seen := map[lua.LValue]bool{}
	for pending := append(roots(), m.Globals, m.stringMeta); len(pending) > 0 && kept <= maxKept; {
		v := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if s, ok := v.(lua.LString); ok {
			kept += len(s)
		}
		if v.Type() != lua.LTTable && v.Type() != lua.LTFunction || seen[v] {
			continue
		}
		seen[v] = true
		switch v := v.(type) {
		case *lua.LTable:
			kept += tableBytes + v.Len()*slotBytes + m.holes[v].bytes
			pending = append(pending, v.Metatable)
			v.ForEach(func(key, value lua.LValue) {
				if listIndex(key) == 0 {
					kept += entryBytes
				}
				pending = append(pending, key, value)
			})
		case *lua.LFunction:
			kept += closureBytes * (1 + len(v.Upvalues))
			for _, upvalue := range v.Upvalues {
				pending = append(pending, upvalue.Value())
			}
		}
	}
	if kept > maxKept {
		return fmt.Errorf("the code keeps more than %d MB of memory", maxKept>>20)
	}
	maps.DeleteFunc(m.holes, func(t *lua.LTable, _ holes) bool { return !seen[t] })
	return nil
}
