package policy

import (
	"fmt"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

// Terms says whether the poll may be held, and who decides it.
func (p *Policy) Terms(view agreement.View, poll agreement.Poll) (terms agreement.Terms, err error) {
	e, refusal, err := p.admit(view, poll, false)
	if refusal != "" || err != nil {
		return agreement.Terms{Refusal: refusal, Guests: e != nil && e.fields.flag("guests")}, err
	}
	if e.fields["rule"] != nil {
		err = p.ask(view, "", func(s *script) { terms, _ = s.ruleOf(e, poll) })
	}
	seconds, _ := e.fields["timeout"].(lua.LNumber)
	terms.Timeout = time.Duration(float64(seconds) * float64(time.Second))
	terms.Ballot, terms.Guests = e.fields.flag("ballot"), e.fields.flag("guests")
	return terms, err
}

// admit finds the poll or action, and says why it may not be started, if so.
func (p *Policy) admit(view agreement.View, poll agreement.Poll, action bool) (e *entry, refusal string, err error) {
	if e = p.frozen.entry(poll.Label); e == nil || e.Action != action {
		return nil, fmt.Sprintf("the policy has no poll %q%s", poll.Label, suggest(poll.Label, p.frozen.labels())), nil
	}
	for _, arg := range e.Args {
		if fault := arg.fault(poll.Args[arg.Name]); fault != "" {
			return e, fmt.Sprintf("the argument %q %s", arg.Name, fault), nil
		}
	}
	if e.fields["initiator"] != nil {
		err = p.ask(view, "", func(s *script) { refusal = s.refusal(e, poll) })
	}
	return e, refusal, err
}

func (s *script) labels() (labels []string) {
	for _, e := range s.entries {
		labels = append(labels, e.Label)
	}
	return labels
}

// Carries says whether the poll's tally passes it, under a rule of the policy's own.
func (p *Policy) Carries(view agreement.View, poll agreement.Poll) (carries bool, err error) {
	e := p.frozen.entry(poll.Label)
	if e == nil {
		return false, nil
	}
	err = p.ask(view, "", func(s *script) {
		if _, count := s.ruleOf(e, poll); count != nil {
			verdict, _ := s.Call(count, s.tallyTable(poll.Tally))
			if verdict.Type() != lua.LTBool && verdict != lua.LNil {
				s.FailAt(sandbox.Defined(count), "carries must return true or false, not %s", describe(verdict))
			}
			carries = verdict == lua.LTrue
		}
	})
	return carries, err
}

// Changes returns the variables that the poll sets when it passes.
func (p *Policy) Changes(view agreement.View, poll agreement.Poll) (changes agreement.Vars, err error) {
	e := p.frozen.entry(poll.Label)
	if e == nil {
		return nil, nil
	}
	err = p.ask(view, "", func(s *script) {
		if a := s.evaluate(e, "set", poll, agreement.Passed); a.value != nil && a.value != lua.LNil {
			changes = s.changes(a.place, a.value)
		}
	})
	return changes, err
}

// refusal says why the poll's initiator may not start it, if so.
func (s *script) refusal(e *entry, poll agreement.Poll) string {
	const maxRefusal = 200
	poll.Tally = agreement.Tally{} // the answer must not change as votes come in
	a := s.evaluate(e, "initiator", poll, agreement.Passed)
	if a.value == nil {
		return ""
	}
	if everyone, ids := s.group(a.place, "initiator", a.value); everyone || slices.Contains(ids, poll.Initiator) {
		return ""
	}
	if why, ok := a.second.(lua.LString); ok && why != "" && len(why) <= maxRefusal {
		return string(why)
	}
	return "the policy does not let you do this now"
}

// group reads ct.anyone, a member or a list of members. Any of them may be nobody.
func (s *script) group(place, what string, v lua.LValue) (everyone bool, ids []agreement.ID) {
	const maxGroup = 1 << 16
	items := []lua.LValue{v}
	if v.Type() == lua.LTTable {
		items = s.list(place, what, v, maxGroup)
	}
	for _, item := range items {
		id, ok := item.(lua.LString)
		switch {
		case item == anyone:
			everyone = true
		case ok && (id == "" || agreement.ID(id).Valid()):
			ids = append(ids, agreement.ID(id))
		default:
			s.FailAt(place, "%s must be ct.anyone, ct.nobody, a member or a list of members, not %s", what, describe(item))
		}
	}
	slices.Sort(ids)
	return everyone, slices.Compact(ids)
}

var (
	ruleNames  = []string{agreement.PassAlways: "pass-always", agreement.Majority: "majority", agreement.Unanimous: "unanimous"}
	customForm = form{field("voters", lua.LTString, lua.LTTable), field("carries", lua.LTFunction)}
)

func (s *script) ruleOf(e *entry, poll agreement.Poll) (terms agreement.Terms, carries *lua.LFunction) {
	poll.Tally = agreement.Tally{} // the rule must not change as votes come in
	if a := s.evaluate(e, "rule", poll, agreement.Passed); a.value != nil {
		return s.rule(a.place, a.value)
	}
	return agreement.Terms{Rule: agreement.PassAlways}, nil
}

func (s *script) rule(place string, v lua.LValue) (terms agreement.Terms, carries *lua.LFunction) {
	switch v := v.(type) {
	case lua.LString:
		if i := slices.Index(ruleNames, string(v)); i >= 0 {
			return agreement.Terms{Rule: agreement.Rule(i)}, nil
		}
		if s.hasVar(string(v)) {
			s.FailAt(place, "there is no rule %s; to ask that member, write function(s) return s.%s end", describe(v), string(v))
		}
		if v != "" && !agreement.ID(v).Valid() {
			s.FailAt(place, "there is no rule %s%s", describe(v), suggest(string(v), ruleNames))
		}
	case *lua.LTable:
		for key := range s.Pairs(v) {
			if key.Type() == lua.LTString {
				return s.customRule(place, v)
			}
			break
		}
	default:
		s.FailAt(place, `a rule is "pass-always", "majority", "unanimous", a member or a table, not %s`, describe(v))
	}
	everyone, voters := s.group(place, "rule", v)
	if everyone {
		s.FailAt(place, `a rule cannot name ct.anyone; use "majority" or "unanimous"`)
	}
	if slices.Contains(voters, "") {
		voters = nil // nobody's consent can never be had
	}
	return agreement.Terms{Rule: agreement.Named, Voters: voters}, nil
}

func (s *script) customRule(place string, t *lua.LTable) (agreement.Terms, *lua.LFunction) {
	f := s.read(place, "a rule", t, customForm)
	carries, ok := f["carries"].(*lua.LFunction)
	if !ok {
		s.FailAt(place, "this rule needs carries = function(tally) ... end")
	}
	if voters, ok := f["voters"]; ok {
		if everyone, ids := s.group(place, "voters", voters); !everyone {
			return agreement.Terms{Rule: agreement.Custom, Voters: withoutNobody(ids)}, carries
		}
	}
	return agreement.Terms{Rule: agreement.Custom, Everyone: true}, carries
}

func withoutNobody(ids []agreement.ID) []agreement.ID {
	return slices.DeleteFunc(ids, func(id agreement.ID) bool { return id == "" })
}
