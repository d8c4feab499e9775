package policy

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Limits on what a script declares.
const (
	maxVars   = 64
	maxHooks  = 64 // for one event
	maxParams = 64
)

var identifier = regexp.MustCompile(`^[A-Za-z_]\w{0,31}$`)

func (s *script) checkName(what, name string) {
	if !identifier.MatchString(name) {
		s.Fail("%q cannot be the name of %s; use up to 32 letters, digits and _", name, what)
	}
}

func (s *script) declareVars() int {
	for key, value := range s.Pairs(s.TableArg(1)) {
		name := key.String()
		if key.Type() != lua.LTString {
			s.Fail("write variables as name = value")
		}
		s.checkName("a variable", name)
		if _, ok := sessionVars[name]; ok {
			s.Fail("%s is a variable of every conference; use it without declaring it", name)
		}
		if first, ok := s.varPlaces[name]; ok {
			s.Fail("the variable %s is declared twice; the first is at %s", name, first)
		}
		if len(s.vars) == maxVars {
			s.Fail("a policy may have at most %d variables", maxVars)
		}
		s.vars[name], s.varPlaces[name] = s.export(s.Where(), name, value), s.Where()
	}
	return 0
}

// declareStanding is declareVars for variables that outlive a sitting.
func (s *script) declareStanding() int {
	for key := range s.Pairs(s.TableArg(1)) {
		s.standing = append(s.standing, key.String())
	}
	return s.declareVars()
}

func (s *script) declareParam() int {
	param := Param{Name: s.TextArg(1)}
	s.checkName("a parameter", param.Name)
	if s.Args() > 2 {
		param.Help = s.TextArg(3)
	}
	if slices.ContainsFunc(s.params, func(p Param) bool { return p.Name == param.Name }) {
		s.Fail("the parameter %s is declared twice", param.Name)
	}
	if len(s.params) == maxParams {
		s.Fail("a policy may have at most %d parameters", maxParams)
	}
	value := s.Arg(2)
	if kind := value.Type(); kind != lua.LTString && kind != lua.LTNumber && kind != lua.LTBool {
		s.BadArg(2, "the default must be a string, a number or a boolean")
	}
	if given, ok := s.bundle.Params[param.Name]; ok {
		value = s.parseParam(param.Name, strings.TrimSpace(given), value.Type())
	}
	param.Value = s.export(s.Where(), param.Name, value)
	s.params = append(s.params, param)
	return s.Return(value)
}

func (s *script) parseParam(name, given string, kind lua.LValueType) lua.LValue {
	switch kind {
	case lua.LTNumber:
		f, err := strconv.ParseFloat(given, 64)
		if err != nil || math.IsInf(f, 0) || math.IsNaN(f) {
			s.Fail("the parameter %s must be a number, not %q", name, given)
		}
		return lua.LNumber(f)
	case lua.LTBool:
		switch strings.ToLower(given) {
		case "true", "yes", "on", "1":
			return lua.LTrue
		case "false", "no", "off", "0":
			return lua.LFalse
		}
		s.Fail("the parameter %s must be true or false, not %q", name, given)
	}
	return lua.LString(given)
}

// checkParams refuses a value for a parameter that the script does not have.
func (s *script) checkParams() error {
	var names []string
	for _, param := range s.params {
		names = append(names, param.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(s.bundle.Params)) {
		if len(names) == 0 {
			return fmt.Errorf("%s takes no parameters, but %q was set", s.bundle.Main, name)
		}
		if !slices.Contains(names, name) {
			return fmt.Errorf("%s has no parameter %q%s", s.bundle.Main, name, suggest(name, names))
		}
	}
	return nil
}

func (s *script) declareMedia() int {
	if s.media != nil {
		s.Fail("ct.media is called twice; one function must say who is heard")
	}
	s.media = s.FunctionArg(1)
	return 0
}

func (s *script) declareHook() int {
	if !s.loading() && s.runner == nil {
		s.Fail("initiator, rule, set and ct.media may have no effects, so they cannot call ct.on")
	}
	event := Event(s.TextArg(1))
	if !slices.Contains(events, event) {
		s.Fail("there is no event %q%s", event, suggest(event, events))
	}
	if len(s.hooks[event]) == maxHooks {
		s.Fail("an event may have at most %d hooks", maxHooks)
	}
	s.hooks[event] = append(s.hooks[event], s.FunctionArg(2))
	return 0
}

func (s *script) require() int {
	name := s.TextArg(1)
	const findSteps = 100
	s.Spend(findSteps + len(name))
	file, err := s.bundle.find(name)
	if err != nil {
		s.FailWith(err)
	}
	module, begun := s.modules[file]
	if begun && module == nil {
		s.Fail("%s is required while it is still loading; rename this file or break the circle", file)
	}
	if !begun {
		s.modules[file] = nil
		chunk, err := s.bundle.compile(file)
		if err != nil {
			s.FailWith(err)
		}
		if module = s.Do(chunk); module == lua.LNil {
			module = lua.LTrue
		}
		s.modules[file] = module
	}
	return s.Return(module)
}
