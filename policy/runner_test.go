package policy

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
)

func TestEffects(t *testing.T) {
	p, host := load(t, `ct.poll { label = "X", pass = function(s, p)
		ct.confbus("mute all") ct.confbus("unmute", p.initiator) ct.confbus("select_format", "gsm", 4)
		ct.start("X", { n = 1 }) ct.send(s.chair, "hi") ct.send(ct.anyone, "all")
		ct.set_personal("hand", true) ct.set_personal("hand", true) ct.set_personal("hand", nil)
		ct.cue("ending") print(ct.name(ct.queue("hand")[1]), ct.formats(s.chair).receive.opus, ct.now())
	end }`)
	host.now = 2500 * time.Millisecond
	lasting := []string{`bus mute ["all"]`, fmt.Sprintf(`bus unmute [%q]`, bob), `bus select_format ["gsm" "4"]`,
		`start X {"n":1}`, fmt.Sprintf("tell %q hi", alice), `tell "" all`, "personal hand true", "personal hand null"}
	r := p.Run(host)
	_, err := r.Pass(host, x, true)
	must(t, err)
	host.expect(t, append(lasting, `bus cue ["ending"]`, "say BOB true 2.5")...)

	// A member who is catching up is shown nothing.
	_, err = r.Pass(host, x, false)
	must(t, err)
	host.expect(t, lasting...)
}

func TestDialogs(t *testing.T) {
	p, host := load(t, `ct.poll {
		label = "X", args = { { name = "title" } },
		query = "{initiator}: {title} to {chair} and {speaker}, {list} { as typed }",
		notify = "{yes} to {no}", reject = function(s, p) return p.reason .. " " .. p.args.title end, defeat = "{tilte}",
	}`)
	poll := agreement.Poll{Label: "X", Initiator: bob, Tally: agreement.Tally{Yes: 3, No: 1},
		Args: agreement.Vars{"title": agreement.String("{chair} %s"), "chair": agreement.String("forged")}}
	r := p.Run(host)
	query, _ := r.Question(poll)
	notify, _ := r.Pass(host, poll, true)
	stale, _ := r.Pass(host, poll, false)
	reject, _ := r.Fail(poll, agreement.Rejected)
	unanswered, _ := r.Fail(poll, agreement.Timeout)
	want := "BOB: {chair} %s to ALI and nobody, 1, 2 { as typed }|3 to 1||rejected {chair} %s|"
	if got := strings.Join([]string{query, notify, stale, reject, unanswered}, "|"); got != want {
		t.Errorf("got %s", got)
	}
	_, err := r.Defeat(poll)
	wantError(t, "defeat", err, `p.lua:1: {tilte} is not a variable or an argument; did you mean "title"?`)
}

func TestAutomaticVotes(t *testing.T) {
	for answer, want := range map[string]agreement.Vote{`"yes"`: agreement.Yes, "false": agreement.No, `"abstain"`: agreement.Abstain, "nil": agreement.NoReply, `"aye"`: agreement.NoReply} {
		p, host := load(t, `ct.poll { label = "X", vote = function() return `+answer+` end }`)
		text, vote, err := p.Run(host).Ask(x)
		if text != "BOB asks: X" || vote != want || (err != nil) != (answer == `"aye"`) {
			t.Errorf("%s: got %q, %v, %v", answer, text, vote, err)
		}
	}
}

func TestActions(t *testing.T) {
	p, host := load(t, `
		ct.action { label = "Wave", run = function() ct.say("waved") end }
		ct.action { label = "Gavel", initiator = ct.creator, run = print }
		ct.action { label = "Trip", run = function() error("tripped") end }`)
	r := p.Run(host)
	for label, want := range map[string]agreement.Reason{"Wave": agreement.Passed, "Gavel": agreement.NotAllowed, "Trip": agreement.PolicyError, "None": agreement.NotAllowed} {
		if got, detail := r.Act(label, nil); got != want {
			t.Errorf("%s: got %q: %s", label, got, detail)
		}
	}
	host.expect(t, "say waved")
}

func TestTimersSeeTheRecordOfTheirTime(t *testing.T) {
	p, host := load(t, `ct.on("ready", function(s)
		ct.after(2, function() ct.say("second " .. s.title) end)
		ct.after(1, function(s) ct.say("first") ct.after(0, function() ct.say("again") end) end)
		ct.after(1.5, function() ct.say("cancelled") end)()
	end)`)
	r := p.Run(host)
	must(t, r.Emit(Ready, ""))
	host.vars["title"] = agreement.String("later")
	for due, ok := r.Deadline(); ok; due, ok = r.Deadline() {
		host.now = due
		must(t, r.Tick())
		host.did("%v", due)
	}
	host.expect(t, "say first", "1s", "say again", "1.001s", "say second later", "2s")
}

func TestAFailingHookDoesNotStopTheNext(t *testing.T) {
	p, host := load(t, `ct.on("text", function() error("first") end) ct.on("text", function(s, who, text, kind) print(ct.name(who), text, kind) end)`)
	r := p.Run(host)
	wantError(t, "hook", r.Emit(Text, alice, "hi", "all"), "p.lua:1: first")
	host.expect(t, "say ALI hi all")
	if !r.Handles(Text) || r.Handles(Speech) {
		t.Error("Handles is wrong")
	}
}

func TestEffectsAreLimited(t *testing.T) {
	for body, want := range map[string]string{
		`while true do ct.start("X") end`:                            "ct.start is called too often",
		`while true do ct.say("x") end`:                              "ct.say is called too often",
		`while true do ct.confbus("focus", 1) end`:                   "ct.confbus is called too often",
		`while true do ct.after(1, print) end`:                       "at most 256 timers",
		`ct.say(("x"):rep(5000))`:                                    "longer than 4096 bytes",
		`ct.confbus("source", ct.myself, "audio")`:                   `cannot send "source"`,
		`ct.confbus("coordinator x")`:                                "cannot send",
		`ct.start("Y")`:                                              `there is no poll "Y"`,
		`ct.after(-1, print)`:                                        "seconds must be",
		`local t = {} t.t = t ct.start("X", t)`:                      "contains itself",
		`hoard = { ("x"):rep(4e6), ("y"):rep(4e6), ("z"):rep(4e6) }`: "its timers and local variables were reset",
		`for i = 1, 3 do local x = ("x"):rep(4e6) ct.after(9, function() return x end) end`: "its timers and local variables were reset",
	} {
		p, host := load(t, `ct.poll { label = "X" } ct.on("ready", function() `+body+` end) ct.on("change", function() ct.say("alive") end)`)
		r := p.Run(host)
		wantError(t, body, r.Emit(Ready, ""), want)
		host.now, host.done = time.Minute, nil
		must(t, r.Emit(Change, ""))
		host.expect(t, "say alive")
	}
}

func TestManyRunawaysShareOneAllowance(t *testing.T) {
	p, host := load(t, `ct.on("ready", function()
		for i = 1, 50 do ct.after(1, function() ct.say("ran") while true do end end) end
	end)`)
	r := p.Run(host)
	must(t, r.Emit(Ready, ""))
	host.now = time.Second
	wantError(t, "timers", r.Tick(), "busy for too long")
	host.expect(t, "say ran", "say ran", "say ran")
}

func TestTheClockMayStartAnywhere(t *testing.T) {
	p, host := load(t, `ct.on("ready", function() ct.say("ready") ct.confbus("mute", "all") end)`)
	for _, host.now = range []time.Duration{-time.Hour, 0, time.Hour} {
		must(t, p.Run(host).Emit(Ready, ""))
		host.expect(t, "say ready", `bus mute ["all"]`)
	}
}
