package policy

import (
	"slices"
	"strings"
	"time"
	"unicode"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

const (
	maxEntries = 100
	maxLabel   = 64 // bytes; a label travels in every poll
	maxTimeout = time.Hour
)

// An entry is what one call of ct.poll or ct.action declared.
type entry struct {
	Item
	place  string // of that call
	fields fields
}

// fields are those of a Lua table whose keys and types have been checked.
type fields map[string]lua.LValue

func (f fields) text(name string) string {
	s, _ := f[name].(lua.LString)
	return string(s)
}

func (f fields) flag(name string) bool { return f[name] == lua.LTrue }

// A form lists the fields that a table may have.
type form []formField

type formField struct {
	name  string
	types []lua.LValueType
}

func field(name string, types ...lua.LValueType) formField { return formField{name, types} }

var (
	itemForm = form{
		field("label", lua.LTString), field("help", lua.LTString), field("hidden", lua.LTBool), field("args", lua.LTTable),
		field("initiator", lua.LTString, lua.LTTable, lua.LTFunction),
	}
	actionForm = slices.Concat(itemForm, form{field("run", lua.LTFunction)})
	pollForm   = slices.Concat(itemForm, form{
		field("rule", lua.LTString, lua.LTTable, lua.LTFunction), field("set", lua.LTTable, lua.LTFunction),
		field("query", lua.LTString, lua.LTFunction), field("notify", lua.LTString, lua.LTFunction),
		field("reject", lua.LTString, lua.LTFunction), field("defeat", lua.LTString, lua.LTFunction),
		field("pass", lua.LTFunction), field("fail", lua.LTFunction), field("vote", lua.LTFunction),
		field("timeout", lua.LTNumber), field("ballot", lua.LTBool), field("guests", lua.LTBool),
	})
)

// read checks a table against a form. What is the table's name in errors.
func (s *script) read(place, what string, v lua.LValue, form form) fields {
	t, ok := v.(*lua.LTable)
	if !ok {
		s.FailAt(place, "%s must be a table, not %s", what, describe(v))
	}
	read := fields{}
	for key, value := range s.Pairs(t) {
		name, ok := key.(lua.LString)
		if !ok {
			s.FailAt(place, "%s has %s without a name; write name = value", what, describe(value))
		}
		i := slices.IndexFunc(form, func(f formField) bool { return f.name == string(name) })
		if i < 0 {
			var names []string
			for _, f := range form {
				names = append(names, f.name)
			}
			s.FailAt(place, "%s has no field %q%s", what, string(name), suggest(string(name), names))
		}
		if !slices.Contains(form[i].types, value.Type()) {
			var types []string
			for _, t := range form[i].types {
				types = append(types, "a "+t.String())
			}
			s.FailAt(place, "%s must be %s, not %s", string(name), oneOf(types), describe(value))
		}
		read[string(name)] = value
	}
	return read
}

func (s *script) declareEntry(action bool) int {
	e := &entry{place: s.Where()}
	if action {
		e.fields = s.read(e.place, "an action", s.Arg(1), actionForm)
	} else {
		e.fields = s.read(e.place, "a poll", s.Arg(1), pollForm)
	}
	e.Item = Item{Label: e.fields.text("label"), Help: e.fields.text("help"), Hidden: e.fields.flag("hidden"), Action: action}

	switch seconds, timed := e.fields["timeout"].(lua.LNumber); {
	case strings.TrimSpace(e.Label) == "":
		s.Fail(`a label is needed, such as label = "Request Floor"`)
	case len(e.Label) > maxLabel || strings.ContainsFunc(e.Label, unicode.IsControl):
		s.Fail("a label is one line of at most %d bytes", maxLabel)
	case s.entry(e.Label) != nil:
		s.Fail("the label %q is already used at %s", e.Label, s.entry(e.Label).place)
	case len(s.entries) == maxEntries:
		s.Fail("a policy may have at most %d polls and actions", maxEntries)
	case action && e.fields["run"] == nil:
		s.Fail("an action needs run = function(s, p) ... end")
	case timed && !(seconds > 0 && float64(seconds) <= maxTimeout.Seconds()):
		s.Fail("timeout must be above 0 and at most %g seconds", maxTimeout.Seconds())
	}
	if args, ok := e.fields["args"]; ok {
		e.Args = s.readArgs(args)
	}
	s.entries = append(s.entries, e)
	return 0
}

func (s *script) entry(label string) *entry {
	for _, e := range s.entries {
		if e.Label == label {
			return e
		}
	}
	return nil
}

// checkEntries finds the faults in fields that are not functions, once all
// variables have been declared.
func (s *script) checkEntries() {
	for _, e := range s.entries {
		if v, ok := e.constant("initiator"); ok {
			s.group(e.place, "initiator", v)
		}
		if v, ok := e.constant("rule"); ok {
			s.rule(e.place, v)
		}
		if v, ok := e.constant("set"); ok {
			s.changes(e.place, v)
		}
	}
}

func (e *entry) constant(name string) (lua.LValue, bool) {
	v, ok := e.fields[name]
	return v, ok && v.Type() != lua.LTFunction
}

// An answer is the value of a field, or what its function returned.
type answer struct {
	value, second lua.LValue // both nil in Go if the field is absent
	place         string
}

func (s *script) evaluate(e *entry, name string, poll agreement.Poll, reason agreement.Reason) answer {
	fn, ok := e.fields[name].(*lua.LFunction)
	if !ok {
		return answer{e.fields[name], nil, e.place}
	}
	a := answer{place: sandbox.Defined(fn)}
	if a.place == "" {
		a.place = e.place
	}
	if fn.IsG || fn.Proto.NumParameters > 1 || fn.Proto.IsVarArg != 0 {
		a.value, a.second = s.Call(fn, s.record, s.pollTable(poll, reason))
	} else { // p takes longer to make than most functions take to run
		a.value, a.second = s.Call(fn, s.record)
	}
	return a
}
