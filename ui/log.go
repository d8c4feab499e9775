package ui

import (
	"cmp"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/member"
)

// Members who come or go this soon after one another share a line, with this
// many of them named, so that a crowd does not sweep the chat away.
const crowdTime, crowdNames = 10 * time.Second, 3

// A log is the chat, and what has happened.
type log struct {
	page
	crowd    crowd
	defeated string            // the last poll that is logged as voted down
	pending  map[uint64]*entry // private messages whose delivery is not yet known
}

// A crowd is the last line about members coming or going.
type crowd struct {
	entry  *entry
	status string
	names  []string
	others int
	latest time.Time
}

func newLog() log {
	return log{page: page{margin: len("15:04 "), marginStyle: faint, grows: true}, pending: map[uint64]*entry{}}
}

func (l *log) write(now time.Time, style tcell.Style, text string) *entry {
	// One line of text, so that nobody can fake the start of another entry.
	e := &entry{margin: now.Format("15:04"), text: clean(text), style: style}
	l.add(e)
	return e
}

func (l *log) presence(now time.Time, p member.Presence) {
	c := &l.crowd
	if c.status != p.Status || c.entry != l.entries[len(l.entries)-1] || now.Sub(c.latest) > crowdTime {
		*c = crowd{entry: l.write(now, faint, ""), status: p.Status}
	}
	if c.latest = now; len(c.names) < crowdNames {
		c.names = append(c.names, cmp.Or(clean(p.Name), "someone"))
	} else {
		c.others++
	}
	who := strings.Join(c.names, ", ")
	if c.others > 0 {
		who += " and " + count(c.others, "other")
	}
	verbs := map[string]string{"lost": "dropped out", "waiting": "came to the waiting room", "removed": "had to leave"}
	c.entry.rewrite(who + " " + cmp.Or(verbs[p.Status], p.Status))
}

// hear puts an event in the log, and on the message line if it needs noticing.
func (r *room) hear(event member.Event) {
	now := r.t.now()
	announce := func(style tcell.Style, text string) {
		if text != "" {
			r.log.write(now, style.Bold(false), text)
			r.t.tell(style, clean(text))
		}
	}
	switch e := event.(type) {
	case member.Presence:
		if e.ID != r.snap.Me {
			r.log.presence(now, e)
		}
	case member.Notify:
		announce(strong, e.Text)
	case member.Moved:
		announce(strong, e.Text)
	case member.Warning:
		if e.Condition == "" {
			announce(caution, e.Text)
		} else {
			// All of it is among the conditions for as long as it holds.
			gist, _, _ := strings.Cut(e.Text, ". ")
			r.log.write(now, faint, gist)
		}
	case member.Result:
		r.hearResult(e)
	case member.Turn:
		if e.Member == r.snap.Me && !e.Over {
			r.forgetFailure()
		}
	case member.Query:
		r.log.write(now, faint, cmp.Or(e.Text, e.Label))
	case member.Closed:
		r.hearClosed(e)
	case member.Text:
		r.hearText(e)
	case member.Delivery:
		r.hearDelivery(e)
	case member.Invitation:
		r.log.write(now, plain, e.String())
		_ = r.t.screen.Beep() // the question is on show, bell or no bell
	case member.Progress:
		announce(plain, e.String())
	case member.Traffic:
		r.hearTraffic(e)
	case member.Ended:
		r.farewell = e.Text
	}
}

// hearResult tells the user that a poll of theirs has failed. The log needs no
// second line for one whose count it has.
func (r *room) hearResult(e member.Result) {
	if e.Passed {
		r.forgetFailure()
	}
	if e.Text == "" {
		return
	}
	if !strings.HasPrefix(e.Text, e.Label) {
		e.Text = e.Label + ": " + e.Text // the policy's own words need not name the poll
	}
	if e.Poll == "" || e.Poll != r.log.defeated {
		r.log.write(r.t.now(), caution.Bold(false), e.Text)
	}
	r.t.tell(caution, clean(e.Text))
	r.t.status.failure = true
}

func (r *room) forgetFailure() {
	if r.t.status.failure {
		r.t.status = status{}
	}
}

// hearClosed records how a vote ended. One member's answer needs no count, but
// a correction is always told.
func (r *room) hearClosed(e member.Closed) {
	t := member.Tally{Yes: e.Yes, No: e.No, Abstain: e.Abstain, NoReply: e.NoReply}
	text := e.Label + " " + outcome(e)
	if counted := e.Passed || e.Reason == "" || e.Reason == "rejected"; counted && voters(t) > 0 {
		text += ": " + tally(t, "did not vote")
	} else if voters(t) > t.NoReply {
		text += " (" + tally(t, "did not vote") + ")"
	}
	switch {
	case e.Correction:
		r.log.write(r.t.now(), caution.Bold(false), "Correction: "+text)
		r.t.tell(caution, clean("Correction: "+text))
	case voters(t) > 1 || e.Ballot:
		r.log.write(r.t.now(), faint, text)
		if e.Reason == "rejected" {
			r.log.defeated = e.Poll
		}
	}
}

func outcome(e member.Closed) string {
	switch {
	case e.Passed:
		return "passed"
	case e.Reason == "" || e.Reason == "rejected":
		return "failed"
	case e.Reason == "withdrawn":
		return "was withdrawn"
	case e.Reason == "superseded":
		return "was superseded: another decision came first"
	case e.Reason == "timeout" && e.Ballot:
		return "closed: no result was reached here"
	case e.Reason == "timeout":
		return "ran out of time"
	}
	return "ended with no result: " + e.Reason
}

func (r *room) hearText(e member.Text) {
	lead := e.Name
	switch {
	case e.To != "" && e.From == r.snap.Me:
		lead += ", only to " + r.name(e.To)
	case e.To != "":
		lead += ", only to you"
	}
	lead = clean(lead + ":")
	entry := r.log.write(r.t.now(), plain, lead+" "+e.Text)
	entry.lead = lead
	if e.To != "" && e.From == r.snap.Me {
		r.log.pending[e.Number] = entry
	}
}

func (r *room) hearDelivery(e member.Delivery) {
	outcome := " (delivered)"
	if !e.Delivered {
		outcome = " (not delivered)"
		r.t.tell(caution, e.String())
	}
	if entry, ok := r.log.pending[e.Number]; ok {
		entry.rewrite(entry.text + outcome)
		delete(r.log.pending, e.Number)
	}
}
