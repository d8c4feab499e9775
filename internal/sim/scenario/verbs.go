package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// A verb is one kind of sentence. It has either do or expect.
type verb struct {
	phrases     []string // the ways to say it
	usage, help string
	subjects    bool // whether names come before it
	least, most int  // words after it

	do func(r *run, st step) error
	// expect returns what is so instead, or nil. It is asked until it returns nil.
	expect func(r *run, st step) error
}

const many = math.MaxInt

var (
	joinsVerb = &verb{phrases: []string{"joins", "join"}, usage: "alice bob join", help: "the first is the creator", subjects: true, do: (*run).join}
	hearsVerb = &verb{phrases: []string{"hears", "hear"}, usage: "everyone hears bob|nobody|everyone", help: "and no other", subjects: true, least: 1, most: many, expect: each((*run).hears)}
)

var verbs = []*verb{
	joinsVerb,
	{phrases: []string{"does", "do"}, usage: `bob does "LABEL" [NAME=VALUE ...]`, help: "a poll or action; must be allowed", subjects: true, least: 1, most: many, do: each((*run).start)},
	{phrases: []string{"votes", "vote"}, usage: `alice votes yes [on "LABEL"]`, help: "or no, or abstain", subjects: true, least: 1, most: 3, do: (*run).vote},
	{phrases: []string{"presses", "press"}, usage: "bob presses", help: "the key for the floor", subjects: true, do: each(pressKey)},
	{phrases: []string{"says", "say"}, usage: `bob says "TEXT"`, help: "to everyone", subjects: true, least: 1, most: 1, do: each(say)},
	{phrases: []string{"speaks", "speak"}, usage: "bob speaks", help: "into the microphone", subjects: true, do: each(onBus("speech"))},
	{phrases: []string{"falls silent", "fall silent"}, usage: "bob falls silent", subjects: true, do: each(onBus("silence"))},
	{phrases: []string{"can use"}, usage: "bob can use pcmu gsm", help: "audio formats", subjects: true, least: 1, most: many, do: each(canUse)},
	{phrases: []string{"suspends", "suspend"}, usage: "bob suspends", help: "goes on hold", subjects: true, do: each(suspend)},
	{phrases: []string{"resumes", "resume"}, usage: "bob resumes", subjects: true, do: each(resume)},
	{phrases: []string{"leaves", "leave"}, usage: "bob leaves", subjects: true, do: each(leave)},
	{phrases: []string{"crashes", "crash"}, usage: "bob crashes", subjects: true, do: each(crash)},
	{phrases: []string{"is cut off", "are cut off"}, usage: "bob carol are cut off", help: "they reach only each other", subjects: true, do: (*run).cutOff},
	{phrases: []string{"network heals"}, usage: "network heals", do: (*run).heal},
	{phrases: []string{"network loses"}, usage: "network loses 20%", least: 1, most: 1, do: (*run).lose},
	{phrases: []string{"wait"}, usage: "wait 5s", least: 1, most: 1, do: (*run).wait},

	hearsVerb,
	{phrases: []string{"nobody hears"}, usage: "nobody hears bob", help: "whoever else is heard", least: 1, most: many, expect: (*run).nobodyHears},
	{phrases: []string{"sees", "see"}, usage: `bob sees "TEXT"`, help: "since the last action", subjects: true, least: 1, most: 1, expect: each((*run).sees)},
	{phrases: []string{"cannot"}, usage: `bob cannot "LABEL" [NAME=VALUE ...]`, help: "tries, and is not allowed", subjects: true, least: 1, most: many, expect: each((*run).cannot)},
	{phrases: []string{"fails with", "fail with"}, usage: "bob fails with REASON", help: "since the last action", subjects: true, least: 1, most: 1, expect: each((*run).fails)},
	{phrases: []string{"sends on", "send on"}, usage: "bob sends on 1", help: "may talk, on this channel", subjects: true, least: 1, most: 1, expect: each(sendsOn)},
	{phrases: []string{"listens on", "listen on"}, usage: "bob listens on 1 2", help: "and on no other channel", subjects: true, least: 1, most: many, expect: each(listensOn)},
	{phrases: []string{"uses", "use"}, usage: "everyone uses gsm 4", help: "the audio format", subjects: true, least: 1, most: 2, expect: each(uses)},
	{phrases: []string{"is cued", "are cued"}, usage: "bob is cued granted|ending|lost", help: "since the last action", subjects: true, least: 1, most: 1, expect: each((*run).cued)},
	{phrases: []string{"is out", "are out"}, usage: "bob is out", help: "removed, or the conference has ended", subjects: true, expect: (*run).out},
	{phrases: []string{"queue is"}, usage: "queue is bob carol|empty", help: "on every screen", least: 1, most: many, expect: (*run).queueIs},
	{phrases: []string{"is", "are"}, usage: "speaker is bob|nobody|VALUE...", help: "any variable, at every member", subjects: true, least: 1, most: many, expect: (*run).variableIs},
}

// match returns how many of the first words are the verb, or 0.
func (v *verb) match(words []string) int {
	for _, phrase := range v.phrases {
		if want := strings.Fields(phrase); len(words) >= len(want) && slices.Equal(words[:len(want)], want) {
			return len(want)
		}
	}
	return 0
}

// Help lists the sentences, with an example of each.
func Help() string {
	var out strings.Builder
	for i, v := range verbs {
		if i == 0 {
			out.WriteString("\nActions:")
		} else if v.do == nil && verbs[i-1].do != nil {
			out.WriteString("\n\nExpectations:")
		}
		out.WriteString(strings.TrimRight(fmt.Sprintf("\n  %-36s %s", v.usage, v.help), " "))
	}
	return out.String()
}
