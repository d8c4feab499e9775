package policy

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
)

// pollTable returns the p of Lua functions.
func (s *script) pollTable(poll agreement.Poll, reason agreement.Reason) *lua.LTable {
	p := s.NewTable()
	p.RawSetString("label", lua.LString(poll.Label))
	p.RawSetString("initiator", lua.LString(poll.Initiator))
	p.RawSetString("args", s.importVars(poll.Args))
	p.RawSetString("tally", s.tallyTable(poll.Tally))
	if reason != agreement.Passed {
		p.RawSetString("reason", lua.LString(reason))
	}
	p.Metatable = s.pollMeta
	return s.Lock(p)
}

// missingFromPoll refuses a misspelt field, whose nil would quietly set nothing.
func (s *script) missingFromPoll() int {
	name := s.TextArg(2)
	if name == "reason" {
		return s.Return(lua.LNil)
	}
	if meant, ok := closest(name, []string{"label", "initiator", "args", "tally", "reason"}); ok {
		s.Fail("there is no p.%s; did you mean p.%s?", name, meant)
	}
	s.Fail("there is no p.%s; a poll's arguments are in p.args", name)
	return 0
}

func (s *script) assignToPoll() int {
	s.Fail("p is read-only; use a local variable")
	return 0
}

func (s *script) tallyTable(tally agreement.Tally) *lua.LTable {
	t := s.NewTable()
	for i, count := range counts(tally) {
		t.RawSetString(countNames[i], lua.LNumber(count))
	}
	return s.Lock(t)
}

var countNames = []string{"yes", "no", "abstain", "no_reply"}

func counts(t agreement.Tally) [4]int { return [4]int{t.Yes, t.No, t.Abstain, t.NoReply} }
