package policy

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
)

// maxText is the size of the longest text that a policy can show or send, in bytes.
const maxText = 4096

var (
	cues = []string{"granted", "ending", "lost"}
	// ownVerbs tie sources and keys to members, which is not for a policy to do.
	ownVerbs = []string{"coordinator", "source", "forget", "rekey", "sending"}
)

// ration counts one use of an effect.
func (s *script) ration(a *allowance) {
	if !a.has(s.runner.host.Now()) {
		s.Fail("%s is called too often: the limit is %g times a second", s.Builtin(), a.perSecond)
	}
	a.take(1)
}

func (s *script) shortTextArg(n int) string {
	text := s.TextArg(n)
	if len(text) > maxText {
		s.BadArg(n, "the text is longer than 4096 bytes")
	}
	return text
}

func (s *script) start() int {
	label := s.TextArg(1)
	if s.entry(label) == nil {
		s.Fail("there is no poll %s%s", describe(s.Arg(1)), suggest(label, s.labels()))
	}
	var args agreement.Vars
	if s.Arg(2) != lua.LNil {
		given := s.export(s.Where(), "args", s.TableArg(2))
		if len(given.List()) > 0 {
			s.BadArg(2, "write arguments as name = value")
		}
		args = given.Map()
	}
	s.ration(&s.runner.messages)
	s.runner.host.Start(label, args)
	return 0
}

func (s *script) say() int {
	s.show(s.shortTextArg(1))
	return 0
}

func (s *script) show(text string) {
	if !s.stale {
		s.ration(&s.runner.messages)
		s.runner.host.Say(text)
	}
}

// print is ct.say for values of any kind. Where effects are not allowed it
// does nothing, so that a line left in for debugging breaks no poll.
func (s *script) print() int {
	if s.runner != nil {
		var line strings.Builder
		for n := 1; n <= s.Args() && line.Len() < maxText; n++ {
			word := lua.LVAsString(s.ToString(s.Arg(n)))
			line.WriteString(word[:min(len(word), maxText)] + " ")
		}
		s.show(strings.TrimSuffix(line.String(), " "))
	}
	return 0
}

func (s *script) send() int {
	to, text := s.memberArg(1), s.shortTextArg(2)
	if s.Arg(1) == anyone {
		to = ""
	} else if !to.Valid() {
		s.BadArg(1, "a member or ct.anyone expected")
	}
	s.ration(&s.runner.messages)
	if err := s.runner.host.Tell(to, text); err != nil {
		return s.Return(lua.LFalse, s.String(err.Error()))
	}
	return s.Return(lua.LTrue)
}

func (s *script) confbus() int {
	const maxMessage = 400 // bytes, leaving room in a packet for quoting
	var words []string
	size := 0
	for n := 1; n <= max(s.Args(), 1); n++ {
		words = append(words, s.TextArg(n))
		if size += len(words[n-1]) + 1; size > maxMessage {
			s.Fail("a message on the bus may have at most %d bytes", maxMessage)
		}
	}
	if len(words) == 1 { // as in ct.confbus("mute all")
		words = strings.Fields(words[0])
	}
	if len(words) == 0 || slices.Contains(ownVerbs, words[0]) {
		s.Fail("a policy cannot send %s on the bus", describe(s.Arg(1)))
	}
	s.ration(&s.runner.output)
	s.runner.host.Bus(words[0], words[1:]...)
	return 0
}

func (s *script) cue() int {
	name := s.TextArg(1)
	if !slices.Contains(cues, name) {
		s.Fail("there is no cue %s%s", describe(s.Arg(1)), suggest(name, cues))
	}
	if !s.stale {
		s.ration(&s.runner.messages)
		s.runner.host.Bus("cue", name)
	}
	return 0
}

func (s *script) setPersonal() int {
	name := s.personalName(1)
	var value agreement.Value
	if lua.LVAsBool(s.Arg(2)) {
		value = s.export(s.Where(), name, s.Arg(2))
	}
	if s.runner.host.View().Personal(s.me, name) == value {
		return 0
	}
	s.ration(&s.runner.messages)
	if err := s.runner.host.SetPersonal(name, value); err != nil {
		s.FailWith(err)
	}
	return 0
}

func (s *script) name() int { return s.Return(s.String(s.spell(agreement.String(s.shortTextArg(1))))) }

// formats gives those that a member can use or, with no argument, those that
// all can. Members who have no audio tool are left out of that.
func (s *script) formats() int {
	members := s.view.Members()
	if s.Args() > 0 {
		members = []agreement.ID{s.memberArg(1)}
	}
	s.Spend(len(members) * 8)
	var send, receive []string
	known := false
	for _, id := range members {
		sends, receives := s.runner.host.Formats(id)
		switch {
		case len(sends)+len(receives) == 0:
		case known:
			send, receive = common(send, sends), common(receive, receives)
		default:
			send, receive, known = slices.Clone(sends), slices.Clone(receives), true
		}
	}
	if !known {
		return s.Return(lua.LNil)
	}
	return s.Return(s.importVars(agreement.Vars{"send": setOf(send), "receive": setOf(receive)}))
}

func common(names, others []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return !slices.Contains(others, name) })
}

func setOf(names []string) agreement.Value {
	vars := agreement.Vars{}
	for _, name := range names {
		vars[name] = agreement.Bool(true)
	}
	return agreement.Map(vars)
}

func (s *script) now() int { return s.Return(lua.LNumber(s.runner.host.Now().Seconds())) }
