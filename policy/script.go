package policy

import (
	"fmt"
	"maps"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

// A script is one copy of a policy: a machine that has run the bundle, and
// what the bundle declared.
type script struct {
	*sandbox.Machine
	bundle   *bundle
	creator  agreement.ID
	record   *lua.LTable // the s of Lua functions
	pollMeta lua.LValue  // the metatable of their p

	vars      agreement.Vars
	varPlaces map[string]string
	standing  []string
	params    []Param
	entries   []*entry
	media     *lua.LFunction
	hooks     map[Event][]*lua.LFunction
	modules   map[string]lua.LValue // nil for one that is still loading

	situation
}

// A situation says what the running code may do. While loading it is empty.
type situation struct {
	view   agreement.View
	me     agreement.ID // empty in checked functions
	runner *Runner      // nil unless effects are allowed
	stale  bool         // the pass code is catching up, and should stay quiet
}

func loadScript(b *bundle, creator agreement.ID) (*script, error) {
	chunk, err := b.compile(b.Main)
	if err != nil {
		return nil, err
	}
	s := &script{
		Machine: sandbox.New(), bundle: b, creator: creator,
		vars: agreement.Vars{}, varPlaces: map[string]string{},
		hooks: map[Event][]*lua.LFunction{}, modules: map[string]lua.LValue{b.Main: nil},
	}
	s.Owner = s
	if _, err := s.Run(func() {
		s.install()
		s.Do(chunk)
		s.checkEntries()
	}); err != nil {
		return nil, s.hint(err)
	}
	if err := s.Keep(s.roots); err != nil {
		return nil, fmt.Errorf("%s:1: %w", b.Main, err)
	}
	return s, s.checkParams()
}

func (s *script) within(now situation, work func()) (steps int, err error) {
	s.situation = now
	defer func() { s.situation = situation{} }()
	steps, err = s.Run(work)
	return steps, s.hint(err)
}

// roots returns the Lua values that Go holds.
func (s *script) roots() (values []lua.LValue) {
	for _, e := range s.entries {
		values = slices.AppendSeq(values, maps.Values(e.fields))
	}
	for _, hooks := range s.hooks {
		for _, hook := range hooks {
			values = append(values, hook)
		}
	}
	if s.media != nil {
		values = append(values, s.media)
	}
	for _, module := range s.modules {
		if module != nil {
			values = append(values, module)
		}
	}
	return append(values, s.record)
}

// A method is a function of the Lua API.
type method func(s *script) int

func (f method) builtin(m *sandbox.Machine) int { return f(m.Owner.(*script)) }

func newLibrary(prefix string, methods map[string]method) sandbox.Library {
	builtins := map[string]sandbox.Builtin{}
	for name, f := range methods {
		builtins[name] = f.builtin
	}
	return sandbox.NewLibrary(prefix, builtins)
}

// anyone is the value of ct.anyone. It cannot be a member's id.
const anyone = lua.LString("*")

var (
	globals = newLibrary("", map[string]method{"require": declaration((*script).require), "print": (*script).print})
	api     = newLibrary("ct.", map[string]method{
		"vars":     declaration((*script).declareVars),
		"standing": declaration((*script).declareStanding),
		"param":    declaration((*script).declareParam),
		"poll":     declaration(func(s *script) int { return s.declareEntry(false) }),
		"action":   declaration(func(s *script) int { return s.declareEntry(true) }),
		"media":    declaration((*script).declareMedia),
		"on":       (*script).declareHook,

		"present":  reading((*script).present),
		"members":  reading((*script).members),
		"queue":    reading((*script).queue),
		"personal": reading((*script).personal),

		"start":        effect((*script).start),
		"say":          effect((*script).say),
		"send":         effect((*script).send),
		"confbus":      effect((*script).confbus),
		"cue":          effect((*script).cue),
		"after":        effect((*script).after),
		"set_personal": effect((*script).setPersonal),
		"name":         effect((*script).name),
		"formats":      effect((*script).formats),
		"now":          effect((*script).now),
	})
)

func (s *script) install() {
	ct := s.Proxy(method((*script).missingFromCT).builtin, method((*script).assignToCT).builtin, nil)
	api.Into(ct)
	ct.RawSetString("anyone", anyone)
	ct.RawSetString("nobody", lua.LString(""))
	ct.RawSetString("creator", lua.LString(s.creator))
	s.Globals.RawSetString("ct", ct)
	globals.Into(s.Globals)
	s.record = s.Proxy(method((*script).readVar).builtin, method((*script).assignVar).builtin, method((*script).allVars).builtin)
	s.pollMeta = s.Proxy(method((*script).missingFromPoll).builtin, method((*script).assignToPoll).builtin, nil).Metatable
}

func (s *script) loading() bool { return s.view == nil }

func (s *script) missingFromCT() int {
	switch name := s.TextArg(2); {
	case name != "myself":
		names := []string{"myself"}
		for key := range s.Pairs(s.TableArg(1)) {
			names = append(names, key.String())
		}
		s.Fail("there is no ct.%s%s", name, suggest(name, names))
	case s.loading():
		s.Fail("ct.myself is not known while the policy loads; read it inside pass, fail or a hook")
	case s.me == "":
		s.Fail("every member checks this function, so it cannot read ct.myself; use p.initiator")
	}
	return s.Return(lua.LString(s.me))
}

func (s *script) assignToCT() int {
	s.Fail("nothing can be added to ct; use a local variable")
	return 0
}

func declaration(f method) method {
	return func(s *script) int {
		if !s.loading() {
			s.Fail("%s may be called only while the policy loads; move it to the top level", s.Builtin())
		}
		return f(s)
	}
}

func reading(f method) method {
	return func(s *script) int {
		if s.loading() {
			s.Fail(`%s cannot be called while the policy loads; call it in a function, such as a "ready" hook`, s.Builtin())
		}
		return f(s)
	}
}

func effect(f method) method {
	return reading(func(s *script) int {
		if s.runner == nil {
			s.Fail("initiator, rule, set and ct.media must give the same answer everywhere, so they cannot call %s; call it in pass", s.Builtin())
		}
		return f(s)
	})
}
