package member

import (
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
)

const (
	// maxFaultName bounds a name, which becomes a label in metrics.
	maxFaultName = 32
	// repeatTime is ample for a tool to repeat its faults after a hello.
	repeatTime = 3 * time.Second
)

// conditions are what is wrong on this machine. Any local user can speak as a
// tool, so the tools have a board of their own: they can neither clear what ct
// has raised nor crowd it out.
type conditions struct {
	own, tools health.Board
	// told holds the tools' faults as of the last hello, so that one which is
	// only repeated is no news.
	told   []health.Condition
	toldAt time.Duration
}

func sameFault(a health.Condition) func(health.Condition) bool {
	return func(b health.Condition) bool { return a.Name == b.Name && a.Subject == b.Subject }
}

// report makes a change of ct's own, and adds to events what the user is told.
func (c *conditions) report(change health.Change, events []Event) []Event {
	return show(&c.own, change, c.tools.Conditions(), events)
}

// receive takes what a bus message says about faults.
func (c *conditions) receive(now time.Duration, message confbus.Message, events []Event) []Event {
	var args [4]string
	for i, arg := range message.Args[:min(len(message.Args), len(args))] {
		args[i] = strings.ToValidUTF8(arg, "\uFFFD")
	}
	if now-c.toldAt > repeatTime {
		c.told = nil
	}
	name, subject := args[0], args[1]
	switch {
	case message.Verb == "hello": // every tool that still runs repeats its faults
		if raised := c.tools.Conditions(); len(raised) > 0 {
			c.told, c.toldAt, c.tools = raised, now, health.Board{}
		}
	case message.Verb == "notice":
		return append(events, Warning{Text: strings.Join(message.Args, " ")})
	case name == "" || len(name) > maxFaultName || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") != "":
	case message.Verb == "fault" && args[2] != "":
		return show(&c.tools, health.Raised(name, args[2], args[3]).About(subject), append(c.own.Conditions(), c.told...), events)
	case message.Verb == "mended":
		change := health.Cleared(name, args[2]).About(subject)
		c.told = slices.DeleteFunc(c.told, sameFault(change.Condition))
		return show(&c.tools, change, c.own.Conditions(), events)
	}
	return events
}

// show makes a change to a board, and adds to events what the user is told of it,
// which is nothing if it is known from elsewhere.
func show(board *health.Board, change health.Change, known []health.Condition, events []Event) []Event {
	switch {
	case !board.Apply(change) || change.String() == "" || slices.ContainsFunc(known, sameFault(change.Condition)):
		return events
	case change.Cleared:
		return append(events, Notify{Text: change.String()})
	}
	return append(events, Warning{Text: change.String(), Condition: change.Name})
}

// list returns ct's own conditions, and then those that only the tools have.
func (c *conditions) list() []health.Condition {
	all := c.own.Conditions()
	for _, fault := range c.tools.Conditions() {
		if !slices.ContainsFunc(all, sameFault(fault)) {
			all = append(all, fault)
		}
	}
	return all
}
