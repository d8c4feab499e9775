package main

import (
	"testing"
	"time"

	"github.com/ctconf/ct/confbus"
)

func TestOnlyAnInformedMemberWithTheFloorTalks(t *testing.T) {
	var f floor
	for _, step := range []struct {
		verb, who string
		talks     bool
	}{
		{"coordinator", "alice", false},
		{"mute", "all", false},
		{"unmute", "bob", false},
		{"unmute", "alice", true},
		{"mute", "bob", true},
		{"mute", "alice", false},
		{"unmute", "all", true},
		{"three seconds", "pass", false},
		{"coordinator", "alice", false},
		{"unmute", "all", true},
		{"coordinator", "carol", false},
	} {
		if step.verb == "three seconds" {
			f.heard = f.heard.Add(-3 * time.Second)
		}
		f.follow(confbus.Message{Verb: step.verb, Args: []string{step.who}})
		if talks := f.known() && f.mine; talks != step.talks {
			t.Fatalf("after %s %s: talks is %v", step.verb, step.who, talks)
		}
	}
}
