package policy

import (
	"maps"
	"regexp"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
)

// A sessionVar is a variable that every conference has, or may have.
type sessionVar struct {
	want    string
	accepts func(agreement.Value) bool // nil if no policy may set it
}

var audioFormat = regexp.MustCompile(`^[A-Za-z0-9]+( [1-9][0-9]?)?$`)

var sessionVars = map[string]sessionVar{
	"creator": {},
	"key":     {},
	"title":   {"a string", isText},
	"video":   {"a string", isText},
	"audio":   {`a format, such as "pcmu" or "gsm 4"`, func(v agreement.Value) bool { return audioFormat.MatchString(v.Text()) }},
	"ended":   {"true or false", func(v agreement.Value) bool { return v.Kind() == agreement.KindBool }},

	agreement.VarAdmitted: {"a list of members", isMemberList},
	agreement.VarRemoved:  {"a list of members", isMemberList},
	agreement.VarPolicy:   {`an argument of kind "policy"`, isHash},
}

func isText(v agreement.Value) bool { return v.Kind() == agreement.KindString }

func isHash(v agreement.Value) bool {
	_, err := agreement.ParseHash(v.Text())
	return err == nil
}

func isMemberList(v agreement.Value) bool {
	return v.Kind() == agreement.KindList && !slices.ContainsFunc(v.List(), func(id agreement.Value) bool { return !agreement.ID(id.Text()).Valid() })
}

func (s *script) hasVar(name string) bool {
	_, declared := s.vars[name]
	_, predefined := sessionVars[name]
	return declared || predefined
}

func (s *script) varNames() []string {
	names := slices.Sorted(maps.Keys(s.vars))
	return append(names, slices.Sorted(maps.Keys(sessionVars))...)
}

func (s *script) checkVar(place, name string) {
	if s.hasVar(name) {
		return
	}
	if meant, ok := closest(name, s.varNames()); ok {
		s.FailAt(place, "there is no variable %q; did you mean %q?", name, meant)
	}
	s.FailAt(place, "there is no variable %q; declare it with ct.vars", name)
}

// readVar asks the view only for what is read, since the engine notes what a
// decision depends on.
func (s *script) readVar() int {
	name := s.TextArg(2)
	if !s.hasVar(name) {
		s.checkVar(s.Where(), name)
	}
	return s.Return(s.importValue(s.view.Var(name)))
}

func (s *script) assignVar() int {
	s.Fail("s is read-only; return the new value from a poll's set")
	return 0
}

func (s *script) allVars() int {
	vars := agreement.Vars{}
	for _, name := range s.varNames() {
		vars[name] = s.view.Var(name)
	}
	return s.Return(s.importVars(vars))
}

// changes reads what a poll sets.
func (s *script) changes(place string, v lua.LValue) agreement.Vars {
	t, ok := v.(*lua.LTable)
	if !ok {
		s.FailAt(place, "set must be a table such as { speaker = p.initiator }, not %s", describe(v))
	}
	changes := agreement.Vars{}
	for key, value := range s.Pairs(t) {
		if key.Type() != lua.LTString {
			s.FailAt(place, "set has %s without a name; write name = value", describe(value))
		}
		name := key.String()
		s.checkVar(place, name)
		changes[name] = s.export(place, name, value)
		switch known, predefined := sessionVars[name]; {
		case predefined && known.accepts == nil:
			s.FailAt(place, "a policy cannot set %s", name)
		case predefined && !known.accepts(changes[name]):
			s.FailAt(place, "%s must be %s, not %s", name, known.want, describe(value))
		}
	}
	return changes
}

func (s *script) memberArg(n int) agreement.ID { return agreement.ID(s.TextArg(n)) }

func (s *script) present() int {
	id := s.memberArg(1)
	return s.Return(lua.LBool(id.Valid() && s.view.Present(id)))
}

func (s *script) members() int { return s.Return(s.memberList(s.view.Members())) }

func (s *script) queue() int {
	// Finding a queue may mean looking at everyone. The cost is fixed, so that it
	// does not depend on who is known here.
	const queueSteps = 2000
	s.Spend(queueSteps)
	return s.Return(s.memberList(s.view.Queue(s.personalName(1))))
}

func (s *script) personal() int {
	const personalSteps = 16
	s.Spend(personalSteps)
	id, name := s.memberArg(1), s.personalName(2)
	if !id.Valid() {
		return s.Return(lua.LNil)
	}
	return s.Return(s.importValue(s.view.Personal(id, name)))
}

func (s *script) personalName(n int) string {
	name := s.TextArg(n)
	s.checkName("a personal variable", name)
	return name
}

func (s *script) memberList(ids []agreement.ID) *lua.LTable {
	list := s.NewTable()
	for _, id := range ids {
		s.Append(list, lua.LString(id))
	}
	return list
}
