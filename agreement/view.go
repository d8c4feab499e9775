package agreement

import (
	"maps"
	"slices"
)

// view implements View for one record.
type view struct {
	e      *Engine
	record *record
	trace  *trace // nil unless the rules are being asked about a poll
	// only, if not nil, stands in for the roster: it has all who are known to
	// have been present at a decision of the past.
	only []ID
}

// A trace is what the rules looked at.
type trace struct {
	reads Vars
	// local is set once they have looked beyond the record, at things that
	// another member may see differently.
	local     bool
	consulted []ID
}

// View returns the record that is held, with the members as they are whenever
// it is asked. Until the engine is ready it has no variables.
func (e *Engine) View() View {
	if e.record == nil {
		return view{e: e, record: &record{}}
	}
	return view{e: e, record: e.record}
}

// Admitted reports whether the record lets id take part.
func (e *Engine) Admitted(id ID) bool { return e.record.admits(id) }

func (v view) Var(name string) Value {
	if v.trace != nil {
		v.trace.reads[name] = v.record.vars[name]
	}
	return v.record.vars[name]
}

func (v view) Vars() Vars {
	if v.trace != nil {
		maps.Copy(v.trace.reads, v.record.vars)
	}
	return maps.Clone(v.record.vars)
}

func (v view) Present(id ID) bool {
	if v.only != nil {
		there := slices.Contains(v.only, id)
		v.trace.local = v.trace.local || !there
		return there && v.record.admits(id)
	}
	v.consult(id)
	return v.e.roster.Find(id).Present() && v.record.admits(id)
}

func (v view) Members() []ID {
	v.consult("")
	all := v.only
	if all == nil {
		all = v.e.roster.IDs()
	}
	if v.record.admitted == nil && len(v.record.removed) == 0 {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), func(id ID) bool { return !v.record.admits(id) })
}

func (v view) Personal(id ID, name string) Value {
	if v.consult(id); v.only != nil {
		return Value{}
	}
	return v.e.personals.of[id][name].value
}

func (v view) Queue(name string) []ID {
	if v.consult(""); v.only != nil {
		return nil
	}
	return v.e.personals.queue(name, v.record)
}

func (v view) consult(id ID) {
	if v.trace == nil {
		return
	}
	v.trace.local = true
	if id.Valid() && len(v.trace.consulted) < maxConsulted && !slices.Contains(v.trace.consulted, id) {
		v.trace.consulted = append(v.trace.consulted, id)
	}
}

// maxConsulted is how many members are probed to check one decision.
const maxConsulted = 4
