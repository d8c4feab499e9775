package policy

import (
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
)

func TestTerms(t *testing.T) {
	type ids = []agreement.ID
	for fields, want := range map[string]agreement.Terms{
		``:                                               {},
		`rule = "majority", timeout = 1.5`:               {Rule: agreement.Majority, Timeout: 1500 * time.Millisecond},
		`rule = "unanimous", ballot = true`:              {Rule: agreement.Unanimous, Ballot: true},
		`rule = ct.creator, guests = true`:               {Rule: agreement.Named, Voters: ids{alice}, Guests: true},
		`rule = ct.nobody`:                               {Rule: agreement.Named},
		`rule = { ct.creator, ct.nobody }`:               {Rule: agreement.Named},
		`rule = { carries = print }`:                     {Rule: agreement.Custom, Everyone: true},
		`initiator = ct.creator`:                         {Refusal: "the policy does not let you do this now"},
		`initiator = function() return ct.members() end`: {},
		`initiator = function(s) return s.speaker, "not yours" end`:          {Refusal: "not yours"},
		`rule = function(s, p) return { p.initiator, s.chair, s.chair } end`: {Rule: agreement.Named, Voters: ids{alice, bob}},
		`rule = { voters = { ct.creator, ct.nobody }, carries = print }`:     {Rule: agreement.Custom, Voters: ids{alice}},
		`args = { { name = "who", kind = "member" } }`:                       {Refusal: `the argument "who" is missing`},
	} {
		p, view := load(t, `ct.poll { label = "X", `+fields+` }`)
		if got, err := p.Terms(view, x); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", fields, got, err)
		}
	}
}

func TestArgumentsAreChecked(t *testing.T) {
	for _, c := range []struct {
		arg       string
		good, bad agreement.Value
	}{
		{`kind = "member"`, id(carol), agreement.String("carol")},
		{`kind = "text"`, agreement.String("hi"), agreement.String(" ")},
		{`kind = "number", min = 1, max = 5`, agreement.Number(5), agreement.Number(6)},
		{`kind = "number", optional = true`, agreement.Value{}, agreement.String("1")},
		{`kind = "choice", choices = { "a", "b" }`, agreement.String("b"), agreement.String("c")},
		{`kind = "policy"`, agreement.String(agreement.Hash{}.String()), agreement.String("token")},
	} {
		p, view := load(t, `ct.poll { label = "X", args = { { name = "a", `+c.arg+` } } }`)
		for _, v := range []agreement.Value{c.good, c.bad} {
			terms, err := p.Terms(view, agreement.Poll{Label: "X", Initiator: bob, Args: agreement.Vars{"a": v}})
			if err != nil || (terms.Refusal == "") != (v == c.good) {
				t.Errorf("%s with %v: got %q, %v", c.arg, v, terms.Refusal, err)
			}
		}
	}
}

func TestCarriesAndChanges(t *testing.T) {
	p, view := load(t, `ct.poll {
		label = "X",
		rule = function(s) return { carries = function(t) return t.yes > t.no + t.no_reply + #s.list end } end,
		set = function(s, p) return { speaker = p.initiator, list = { tally = p.tally, args = p.args }, ended = true } end,
	}`)
	poll := agreement.Poll{Label: "X", Initiator: bob, Args: agreement.Vars{"a": agreement.List(agreement.Bool(false))}}
	for yes, want := range map[int]bool{4: false, 5: true} {
		poll.Tally = agreement.Tally{Yes: yes, No: 1, NoReply: 1}
		if got, err := p.Carries(view, poll); err != nil || got != want {
			t.Errorf("%d yes: got %v, %v", yes, got, err)
		}
	}
	poll.Tally = agreement.Tally{Yes: 5, Abstain: 2}
	changes, err := p.Changes(view, poll)
	want := `{"ended":true,"list":{"args":{"a":[false]},"tally":{"abstain":2,"no":0,"no_reply":0,"yes":5}},"speaker":"` + string(bob) + `"}`
	if got := agreement.Map(changes).String(); err != nil || got != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestOnlyWhatIsReadIsAskedOfTheView(t *testing.T) {
	p, view := load(t, `ct.poll { label = "X", rule = function(s) return s.chair end }`)
	_, err := p.Terms(view, x)
	if err != nil || !slices.Equal(view.read, []string{"chair"}) {
		t.Errorf("read %q, %v", view.read, err)
	}
}

func TestCheckedFunctionsHaveNoEffects(t *testing.T) {
	for body, want := range map[string]string{
		`count = count + 1`:             "p.lua:2: cannot assign to count",
		`seen[p.initiator] = true`:      "keep nothing between calls",
		`global = 1`:                    "cannot set a global variable",
		`ct.creator = p.initiator`:      "keep nothing between calls",
		`rawset(s, "chair", "")`:        "keep nothing between calls",
		`return { chair = p.intiator }`: "did you mean p.initiator?",
		`return { chair = p.who }`:      "arguments are in p.args",
		`p.note = 1`:                    "p is read-only",
		`s.chair = p.initiator`:         "s is read-only",
		`table.insert(s.list, 3)`:       "read-only; change a copy",
		`local me = ct.myself`:          "cannot read ct.myself",
		`ct.say("hi")`:                  "cannot call ct.say",
		`ct.confbus("unmute", "all")`:   "cannot call ct.confbus",
		`ct.now()`:                      "cannot call ct.now",
		`ct.on("ready", print)`:         "cannot call ct.on",
		`ct.poll { label = "Y" }`:       "only while the policy loads",
		`require "other"`:               "only while the policy loads",
		`local _ = s.chiar`:             `did you mean "chair"?`,
		`while true do end`:             "the code ran for more than",
	} {
		p, view := load(t, "local count, seen = 0, {}\n"+`ct.poll { label = "X", set = function(s, p) `+body+` end } ct.poll { label = "OK" }`)
		_, err := p.Changes(view, x)
		wantError(t, body, err, want)
		if terms, err := p.Terms(view, agreement.Poll{Label: "OK"}); err != nil || terms.Refusal != "" {
			t.Errorf("after %s: got %+v, %v", body, terms, err)
		}
	}
}

func TestEffectsCannotReachCheckedFunctions(t *testing.T) {
	p, host := load(t, `
		local upvalue, shared = "", { "" }
		global = ""
		ct.on("ready", function() upvalue, shared[1], global, string.me = ct.myself, ct.myself, ct.myself, ct.myself end)
		ct.poll { label = "X", set = function() return { title = upvalue .. shared[1] .. global .. (string.me or "") } end,
			pass = function() ct.say(upvalue) end }`)
	r := p.Run(host)
	must(t, r.Emit(Ready, ""))
	if changes, err := p.Changes(host, x); err != nil || changes["title"] != agreement.String("") {
		t.Errorf("got %v, %v", changes, err)
	}
	_, err := r.Pass(host, x, true)
	must(t, err)
	host.expect(t, "say "+string(bob))
}

func TestPairsOfSharedValuesIsSorted(t *testing.T) {
	p, view := load(t, `ct.poll { label = "X", set = function(s, p)
		local order = ""
		for name in pairs(p.args) do order = order .. name end
		for name in pairs(s) do order = order .. " " .. name end
		return { title = order }
	end }`)
	poll := agreement.Poll{Label: "X", Args: agreement.Vars{}}
	for _, name := range "qwertyuiopas" {
		poll.Args[string(name)] = agreement.Bool(true)
	}
	if changes, err := p.Changes(view, poll); err != nil || changes["title"].Text() != "aeiopqrstuwy chair list speaker" {
		t.Errorf("got %v, %v", changes, err)
	}
}

func TestMedia(t *testing.T) {
	for result, want := range map[string]Media{
		`{ talk = { s.speaker } }`:                                              {Talk: []agreement.ID{}, Listen: []int{0}},
		`{ talk = ct.anyone, listen = 3 }`:                                      {Everyone: true, Listen: []int{3}},
		`{ talk = { me, ct.myself, s.chair }, send = 2, listen = { 2, 1, 2 } }`: {Talk: []agreement.ID{alice, bob}, Send: 2, Listen: []int{1, 2}},
	} {
		p, view := load(t, `ct.media(function(s, me) return `+result+` end)`)
		if got, err := p.Media(view, bob); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", result, got, err)
		}
	}
	for result, want := range map[string]string{
		`nil`:                             "p.lua:1: the result of ct.media's function must be a table",
		`{ tlak = {} }`:                   `did you mean "talk"?`,
		`{ talk = ct.anyone, send = 16 }`: "from 0 to 15, not 16",
	} {
		p, view := load(t, `ct.media(function(s) return `+result+` end)`)
		got, err := p.Media(view, bob)
		if wantError(t, result, err, want); got.Everyone || len(got.Talk) > 0 {
			t.Errorf("%s: someone is heard after an error", result)
		}
	}
}

func TestMenuSaysWhy(t *testing.T) {
	p, view := load(t, `
		ct.poll { label = "A", initiator = function(s) return s.chair, "only the chair" end }
		ct.poll { label = "B", args = { { name = "n", kind = "number" } }, initiator = function(s, p) return p.args.n > 1 and ct.anyone end }
		ct.action { label = "C", run = print }`)
	menu := p.Menu(view, bob)
	if menu[0].Refusal != "only the chair" || menu[1].Refusal != "" || !menu[2].Action || p.Menu(view, alice)[0].Refusal != "" {
		t.Errorf("got %+v", menu)
	}
	if terms, _ := p.Terms(view, agreement.Poll{Label: "C", Initiator: bob}); terms.Refusal == "" {
		t.Error("an action was allowed as a poll")
	}
}

const grant = `ct.poll {
	label = "X", initiator = function(s) return ct.present(s.chair) and ct.anyone or ct.nobody end,
	rule = function(s) return s.chair end, set = function(s, p) return { speaker = p.initiator } end,
	pass = function(s) ct.say(s.chair) end,
}`

func TestMembersShareOnePolicyConcurrently(t *testing.T) {
	first, _ := load(t, grant)
	var group sync.WaitGroup
	for range 4 {
		p, host := load(t, grant)
		if p != first {
			t.Error("the policy was loaded again")
		}
		group.Go(func() {
			changes, err := p.Changes(host, x)
			_, passErr := p.Run(host).Pass(host, x, true)
			if err != nil || passErr != nil || changes["speaker"] != id(bob) {
				t.Error(changes, err, passErr)
			}
		})
	}
	group.Wait()
}

// BenchmarkDecision is the Lua that a member runs to check one decision.
func BenchmarkDecision(b *testing.B) {
	p, view := load(b, grant)
	b.ReportAllocs()
	for b.Loop() {
		view.read = view.read[:0]
		_, _ = p.Terms(view, x)
		_, _ = p.Changes(view, x)
	}
}
