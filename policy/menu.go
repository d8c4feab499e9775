package policy

import (
	"fmt"
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
)

// An Item is something that a member can start: a poll or an action.
type Item struct {
	Label, Help string
	Args        []Arg
	// Hidden items are started by code, and kept off the menu.
	Hidden bool
	// Action marks an item for [Runner.Act]: it changes nothing that is shared.
	Action bool
	// Refusal, if not empty, is why the member may not start it now.
	Refusal string
}

// An Arg is something that the initiator supplies.
type Arg struct {
	Name, Prompt string
	Kind         ArgKind
	Choices      []string // for ArgChoice
	Min, Max     float64  // for ArgNumber; infinite if not limited
	Optional     bool
}

// An ArgKind says what an argument's value is.
type ArgKind string

// The kinds of argument. All but ArgNumber are strings.
const (
	ArgMember ArgKind = "member" // a member's ID
	ArgText   ArgKind = "text"
	ArgNumber ArgKind = "number"
	ArgChoice ArgKind = "choice"
	ArgPolicy ArgKind = "policy" // the hash of a bundle
)

const (
	maxArgs    = 16
	maxChoices = 100
)

var (
	argKinds = []ArgKind{ArgMember, ArgText, ArgNumber, ArgChoice, ArgPolicy}
	argForm  = form{
		field("name", lua.LTString), field("kind", lua.LTString), field("prompt", lua.LTString), field("optional", lua.LTBool),
		field("choices", lua.LTTable), field("min", lua.LTNumber), field("max", lua.LTNumber),
	}
)

// Menu returns the items in the script's order, hidden ones included, with
// the reason for each that me may not start.
func (p *Policy) Menu(view agreement.View, me agreement.ID) []Item {
	var menu []Item
	for _, e := range p.frozen.entries {
		item := e.item()
		err := p.ask(view, "", func(s *script) { item.Refusal = s.refusal(e, agreement.Poll{Label: e.Label, Initiator: me}) })
		// With arguments still to be given, an error may only mean that one was read.
		if err != nil && len(e.Args) == 0 {
			item.Refusal = err.Error()
		}
		menu = append(menu, item)
	}
	return menu
}

// Item returns the item with this label, without a Refusal.
func (p *Policy) Item(label string) (Item, bool) {
	if e := p.frozen.entry(label); e != nil {
		return e.item(), true
	}
	return Item{}, false
}

func (e *entry) item() Item {
	item := e.Item
	item.Args = slices.Clone(item.Args)
	for i := range item.Args {
		item.Args[i].Choices = slices.Clone(item.Args[i].Choices)
	}
	return item
}

func (s *script) readArgs(v lua.LValue) (args []Arg) {
	place := s.Where()
	for _, item := range s.list(place, "args", v, maxArgs) {
		f := s.read(place, "an argument", item, argForm)
		arg := Arg{Name: f.text("name"), Prompt: f.text("prompt"), Kind: ArgText, Min: math.Inf(-1), Max: math.Inf(1), Optional: f.flag("optional")}
		s.checkName("an argument", arg.Name)
		if slices.ContainsFunc(args, func(a Arg) bool { return a.Name == arg.Name }) {
			s.Fail("the argument %s is declared twice", arg.Name)
		}
		if arg.Prompt == "" {
			arg.Prompt = arg.Name
		}
		if f["kind"] != nil {
			arg.Kind = ArgKind(f.text("kind"))
		}
		if !slices.Contains(argKinds, arg.Kind) {
			s.Fail("there is no kind of argument %q%s", arg.Kind, suggest(arg.Kind, argKinds))
		}
		if least, ok := f["min"].(lua.LNumber); ok {
			arg.Min = float64(least)
		}
		if most, ok := f["max"].(lua.LNumber); ok {
			arg.Max = float64(most)
		}
		if choices, ok := f["choices"]; ok {
			for _, choice := range s.list(place, "choices", choices, maxChoices) {
				if choice.Type() != lua.LTString {
					s.Fail("a choice must be a string, not %s", describe(choice))
				}
				arg.Choices = append(arg.Choices, choice.String())
			}
		}
		if (arg.Kind == ArgChoice) != (len(arg.Choices) > 0) {
			s.Fail(`kind = "choice" and choices = { ... } go together`)
		}
		if arg.Kind != ArgNumber && (f["min"] != nil || f["max"] != nil) {
			s.Fail(`min and max go with kind = "number"`)
		}
		args = append(args, arg)
	}
	return args
}

// fault says what is wrong with a value for the argument, if anything.
func (a Arg) fault(v agreement.Value) string {
	switch {
	case v.Kind() == agreement.KindNil && a.Optional:
		return ""
	case v.Kind() == agreement.KindNil:
		return "is missing"
	case a.Kind == ArgMember && !agreement.ID(v.Text()).Valid():
		return "must be a member"
	case a.Kind == ArgText && v.Kind() != agreement.KindString:
		return "must be text"
	case a.Kind == ArgText && !a.Optional && strings.TrimSpace(v.Text()) == "":
		return "is empty"
	case a.Kind == ArgNumber && v.Kind() != agreement.KindNumber:
		return "must be a number"
	case a.Kind == ArgNumber && v.Number() < a.Min:
		return fmt.Sprintf("must be at least %g", a.Min)
	case a.Kind == ArgNumber && v.Number() > a.Max:
		return fmt.Sprintf("must be at most %g", a.Max)
	case a.Kind == ArgChoice && (v.Kind() != agreement.KindString || !slices.Contains(a.Choices, v.Text())):
		return "must be " + oneOf(a.Choices)
	case a.Kind == ArgPolicy && !isHash(v):
		return "must be a policy"
	}
	return ""
}
