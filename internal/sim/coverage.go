package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ctconf/ct/agreement"
)

// Coverage counts how often schedules have exercised each poll and fault.
type Coverage map[string]int

func (c Coverage) add(what string) { c[what]++ }

// Add adds the counts of other.
func (c Coverage) Add(other Coverage) {
	for what, n := range other {
		c[what] += n
	}
}

// Missed returns what has a count of zero, sorted.
func (c Coverage) Missed() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(c)), func(what string) bool { return c[what] > 0 })
}

// String returns the counts, one to a line.
func (c Coverage) String() string {
	var lines strings.Builder
	for _, what := range slices.Sorted(maps.Keys(c)) {
		fmt.Fprintf(&lines, "%8d  %s\n", c[what], what)
	}
	return lines.String()
}

// Wanted returns a count of zero for all that the campaign should exercise.
func (c Campaign) Wanted() Coverage {
	wanted := Coverage{}
	for _, what := range []string{
		"session: open", "session: ticket", "session: closed", "session: version 1", "session: version 2", "session: a later sitting",
		"fault: lost store", "fault: replay of an earlier sitting",
		"ballot: carried", "ballot: rejected", "ballot: withdrawn", "ballot: closed by another than its mover",
		"minutes: correction", "charter: taken from another member", "charter: overruled", "member: cut off", "member: moved to a later epoch",
	} {
		wanted[what] = 0
	}
	for _, f := range faults {
		wanted["fault: "+f.name] = 0
	}
	for _, cheat := range Cheats() {
		if c.Cheaters {
			wanted["cheat: "+cheat] = 0
		}
	}
	for _, p := range c.preload() {
		if p == nil {
			continue
		}
		for _, item := range p.Menu(noView{}, "") {
			wanted["poll: "+item.Label] = 0
		}
	}
	return wanted
}

// noView is a conference of nobody, for listing a policy's polls.
type noView struct{}

func (noView) Var(string) agreement.Value                    { return agreement.Value{} }
func (noView) Vars() agreement.Vars                          { return nil }
func (noView) Present(agreement.ID) bool                     { return false }
func (noView) Members() []agreement.ID                       { return nil }
func (noView) Personal(agreement.ID, string) agreement.Value { return agreement.Value{} }
func (noView) Queue(string) []agreement.ID                   { return nil }
