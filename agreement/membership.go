package agreement

// A membership is who may take part.
type membership struct {
	admitted map[ID]bool // nil when all are
	removed  map[ID]bool
}

func membershipIn(vars Vars) membership {
	return membership{idSet(vars[VarAdmitted]), idSet(vars[VarRemoved])}
}

func idSet(list Value) map[ID]bool {
	if list.Kind() == KindNil {
		return nil
	}
	set := map[ID]bool{}
	for _, item := range list.List() {
		set[ID(item.Text())] = true
	}
	return set
}

func (m membership) admits(id ID) bool {
	return !m.removed[id] && (m.admitted == nil || m.admitted[id])
}

// size returns how many are admitted by name.
func (m membership) size() (n int) {
	for id := range m.admitted {
		if !m.removed[id] {
			n++
		}
	}
	return n
}
