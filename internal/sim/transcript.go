package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

// anyID matches a member's ID, whole or as agreement.Describe shortens it.
var anyID = regexp.MustCompile(`\b[a-z2-7]{6}(?:[a-z2-7]{18})?\b`)

func (s *Sim) logf(format string, args ...any) {
	if s.config.Transcript == nil {
		return
	}
	line := anyID.ReplaceAllStringFunc(fmt.Sprintf(format, args...), func(word string) string {
		for _, n := range s.nodes {
			if strings.HasPrefix(string(n.ID), word) {
				return n.Name
			}
		}
		return word
	})
	fmt.Fprintf(s.config.Transcript, "%8.3f  %s\n", s.now.Seconds(), line)
}

// logDatagram leaves out the alives of an idle conference, which would drown
// the rest.
func (s *Sim) logDatagram(from *Node, datagram []byte) {
	if s.config.Transcript == nil {
		return
	}
	kind := message(datagram).kind()
	if kind == 0 || (kind == kindAlive || kind == kindRoll) && s.Agreed() {
		return
	}
	line := agreement.Describe(datagram)
	if !message(datagram).key().Equal(from.key.Public()) {
		line += ", sent by " + from.Name
	}
	s.logf("    %s", line)
}

func (s *Sim) logCommand(n *Node, command member.Command) {
	if s.config.Transcript == nil {
		return
	}
	fields, _ := json.Marshal(command) // commands are plain data
	s.logf("%s does %s %s", n.Name, strings.ToLower(reflect.TypeOf(command).Name()), fields)
}

func (s *Sim) logEvent(n *Node, event agreement.Event) {
	if s.config.Transcript == nil {
		return
	}
	switch e := event.(type) {
	case agreement.Changed:
		how := "catches up to"
		if e.Live {
			how = "holds"
		} else if e.Reset {
			how = "takes"
		}
		var polls []string
		for _, p := range e.Polls {
			polls = append(polls, fmt.Sprintf("%s by %s", p.Label, p.Initiator))
		}
		s.logf("%s %s #%d %.6s (%s)", n.Name, how, e.Counter, e.Hash, strings.Join(polls, ", "))
	case agreement.Presence:
		if e.Status == agreement.Lost || e.Status == agreement.Left {
			s.logf("%s finds %s %s", n.Name, e.Member.ID, e.Status)
		}
	case agreement.Closed:
		if e.Ballot {
			s.logf("%s minutes %.6s: %s %+v", n.Name, e.Poll.ID, cmp.Or(string(e.Reason), "carried"), e.Poll.Tally)
		}
	case agreement.Query:
		s.logf("%s is asked %.6s %q", n.Name, e.Poll.ID, e.Poll.Label)
	case agreement.Result:
		outcome := "passed"
		if e.Reason != agreement.Passed {
			outcome = strings.TrimSpace(fmt.Sprint("failed: ", e.Reason, " ", e.Detail))
		}
		s.logf("%s is told that %.6s %q %s", n.Name, e.Poll.ID, e.Poll.Label, outcome)
	}
}
