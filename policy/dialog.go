package policy

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

var placeholder = regexp.MustCompile(`\{[A-Za-z_]\w*\}`)

// dialog returns one of a poll's texts. What a function returns is taken as it
// is, since it may hold what users typed.
func (s *script) dialog(e *entry, name string, poll agreement.Poll, reason agreement.Reason) string {
	a := s.evaluate(e, name, poll, reason)
	text, ok := a.value.(lua.LString)
	if !ok && lua.LVAsBool(a.value) {
		s.FailAt(a.place, "%s must return a string or nil, not %s", name, describe(a.value))
	}
	if _, template := e.constant(name); !template {
		return clip(string(text))
	}
	return clip(placeholder.ReplaceAllStringFunc(clip(string(text)), func(match string) string {
		filled := clip(s.spell(s.lookUp(e, strings.Trim(match, "{}"), poll)))
		s.Spend(len(filled))
		return filled
	}))
}

func clip(text string) string { return strings.ToValidUTF8(text[:min(len(text), maxText)], "") }

// lookUp finds what {name} stands for. An argument that the poll does not
// declare comes last, so that an initiator cannot pass one off as a variable.
func (s *script) lookUp(e *entry, name string, poll agreement.Poll) agreement.Value {
	switch {
	case name == "initiator":
		return agreement.String(string(poll.Initiator))
	case slices.ContainsFunc(e.Args, func(a Arg) bool { return a.Name == name }):
		return poll.Args[name]
	case s.hasVar(name):
		return s.view.Var(name)
	case slices.Contains(countNames, name):
		return agreement.Number(float64(counts(poll.Tally)[slices.Index(countNames, name)]))
	}
	value, ok := poll.Args[name]
	if !ok {
		known := append(s.varNames(), "initiator")
		for _, arg := range e.Args {
			known = append(known, arg.Name)
		}
		s.FailAt(e.place, "{%s} is not a variable or an argument%s", name, suggest(name, known))
	}
	return value
}

// spell writes a value for people, with members by name.
func (s *script) spell(v agreement.Value) string {
	var parts []string
	switch v.Kind() {
	case agreement.KindNil:
		return ""
	case agreement.KindString:
		if id := agreement.ID(v.Text()); id.Valid() {
			return s.runner.host.Name(id)
		} else if id == "" {
			return "nobody"
		}
		return v.Text()
	case agreement.KindNumber:
		return sandbox.FormatNumber(v.Number())
	case agreement.KindList:
		for _, item := range v.List() {
			parts = append(parts, s.spell(item))
		}
	case agreement.KindMap:
		vars := v.Map()
		for _, name := range slices.Sorted(maps.Keys(vars)) {
			parts = append(parts, s.spell(agreement.String(name))+": "+s.spell(vars[name]))
		}
	default:
		return v.String()
	}
	return strings.Join(parts, ", ")
}
