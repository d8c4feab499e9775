package member

import (
	"fmt"
	"maps"
	"strings"

	"github.com/ctconf/ct/agreement"
)

// An origin is who started a poll, which decides who hears of its failure.
type origin int

const (
	byPolicy origin = iota
	byUser
	byCT // housekeeping, of which the user is not told
)

type polls struct {
	own map[agreement.Hash]ownPoll
	// questions are the words of the polls that this member was asked or has seen
	// closed, which may yet be corrected. asked has their order.
	questions map[agreement.Hash]string
	asked     []agreement.Hash
}

// maxQuestions is twice the polls whose results the engine can correct.
const maxQuestions = 512

func (ps *polls) keepQuestion(id agreement.Hash, text string) {
	if _, known := ps.questions[id]; !known {
		if ps.asked = append(ps.asked, id); len(ps.asked) > maxQuestions {
			delete(ps.questions, ps.asked[0])
			ps.asked = ps.asked[1:]
		}
	}
	ps.questions[id] = text
}

// An ownPoll is one that this member started and that has no result yet.
type ownPoll struct {
	label  string
	origin origin
}

func (m *Member) poll(c Poll) error {
	item, ok := m.script.policy.Item(c.Label)
	if !ok {
		var labels []string
		for _, item := range m.menu() {
			labels = append(labels, item.Label)
		}
		return fmt.Errorf("the policy has no poll %q: it has %s", c.Label, strings.Join(labels, ", "))
	}
	args := maps.Clone(c.Args)
	for _, arg := range item.Args {
		if text := args[arg.Name].Text(); text != "" {
			resolved, err := m.resolveArg(arg.Kind, text)
			if err != nil {
				return err
			}
			args[arg.Name] = agreement.String(resolved)
		}
	}
	m.start(c.Label, args, byUser)
	return nil
}

// start starts a poll, or performs an action, which concerns this member only.
func (m *Member) start(label string, args Vars, origin origin) {
	if item, _ := m.script.policy.Item(label); !item.Action {
		m.polls.own[m.engine.Start(m.now, label, args)] = ownPoll{label, origin}
		return
	}
	m.script.origin = origin
	reason, detail := m.script.runner.Act(label, args)
	m.script.origin = byPolicy
	result := Result{Poll: agreement.HashOf(m.random(keySize)).String(), Label: label, Passed: reason == agreement.Passed, Reason: string(reason)}
	if !result.Passed && origin == byUser {
		result.Text = explain(label, reason, detail)
	}
	m.emit(result)
}

func (m *Member) onResult(e agreement.Result) {
	own := m.polls.own[e.Poll.ID]
	delete(m.polls.own, e.Poll.ID)
	if own.origin == byCT || e.Poll.Label == labelChangeKeys {
		if own.label == labelKnock {
			m.onKnockAnswered(e.Reason)
		}
		return
	}
	result := Result{Poll: e.Poll.ID.String(), Label: e.Poll.Label, Passed: e.Reason == agreement.Passed, Reason: string(e.Reason), Correction: e.Correction}
	if !result.Passed {
		result.Text = m.fail(e, own.origin)
	}
	m.emit(result)
	m.redoRemoval(e)
}

// fail runs a poll's fail code, and returns what to tell the user.
func (m *Member) fail(e agreement.Result, origin origin) string {
	s := &m.script
	starts := s.starts
	s.origin = origin
	reject, err := s.runner.Fail(e.Poll, e.Reason)
	s.origin = byPolicy
	m.report(err)
	switch {
	case s.starts != starts, e.Reason == agreement.Withdrawn:
		return ""
	case reject != "" && e.Reason == agreement.Rejected:
		return reject
	case origin == byUser || e.Correction:
		return explain(e.Poll.Label, e.Reason, e.Detail)
	}
	return ""
}

var explanations = map[agreement.Reason]string{
	agreement.Rejected:    "it was voted down",
	agreement.Timeout:     "no answer came in time",
	agreement.NotAllowed:  "you may not start it now",
	agreement.NoVoter:     "whoever must decide is not here",
	agreement.Superseded:  "another decision came first; try again",
	agreement.PolicyError: "the policy has a fault",
}

func explain(label string, reason agreement.Reason, detail string) string {
	if detail == "" {
		detail = explanations[reason]
	}
	return label + " failed: " + detail
}

func (m *Member) onQuery(poll agreement.Poll) {
	text, vote, err := m.script.runner.Ask(poll)
	m.report(err)
	if vote != agreement.NoReply {
		m.engine.Vote(m.now, poll.ID, vote) // fails only if the poll has just closed
		return
	}
	q := Query{Poll: poll.ID.String(), Label: poll.Label, Initiator: poll.Initiator, Text: m.orLabel(text, poll), Args: poll.Args, Source: m.proposedSource(poll)}
	if !m.engine.Admitted(poll.Initiator) {
		var note string
		q.Guest, note = m.describeGuest(poll.Initiator)
		q.Text += note
	}
	m.polls.keepQuestion(poll.ID, q.Text)
	m.emit(q)
}

// question returns the words of a poll, whether or not this member votes.
func (m *Member) question(poll agreement.Poll) string {
	if text, known := m.polls.questions[poll.ID]; known {
		return text
	}
	text, _ := m.script.runner.Question(poll) // its voters report any fault
	return m.orLabel(text, poll)
}

func (m *Member) orLabel(text string, poll agreement.Poll) string {
	if text == "" {
		return m.roster.name(poll.Initiator) + " proposes: " + poll.Label
	}
	return text
}

func (m *Member) onClosed(e agreement.Closed) {
	t, question := e.Poll.Tally, m.question(e.Poll)
	m.polls.keepQuestion(e.Poll.ID, question)
	m.emit(Closed{
		Poll: e.Poll.ID.String(), Label: e.Poll.Label, Text: question, Ballot: e.Ballot,
		Passed: e.Reason == agreement.Passed, Reason: string(e.Reason),
		Yes: t.Yes, No: t.No, Abstain: t.Abstain, NoReply: t.NoReply, Correction: e.Correction,
	})
	switch {
	case e.Reason == agreement.Rejected:
		text, err := m.script.runner.Defeat(e.Poll)
		m.report(err)
		m.notify(text)
	case !e.Ballot:
	case e.Reason == agreement.Timeout && m.config.Session.Version == 1 && e.Poll.Initiator != m.id:
		m.notify(fmt.Sprintf("No result on %q: in a version 1 session only its mover can close it, and %s is not heard. It may have to be put again.", question, m.roster.name(e.Poll.Initiator)))
	case e.Reason == agreement.Timeout:
		m.notify(fmt.Sprintf("No result on %q: too few of its voters can be reached. You will be told if it gets one.", question))
	case e.Reason == agreement.Passed && e.Poll.ID != m.script.announced:
		m.notify(fmt.Sprintf("Carried while you were out of touch, by %d to %d: %q", t.Yes, t.No, question))
	}
}

func (m *Member) vote(c Vote) error {
	id, err := parsePollID(c.Poll)
	if err != nil {
		return err
	}
	for _, vote := range []agreement.Vote{agreement.Yes, agreement.No, agreement.Abstain} {
		if vote.String() == c.Vote {
			return m.engine.Vote(m.now, id, vote)
		}
	}
	return fmt.Errorf("a vote is yes, no or abstain, not %q", c.Vote)
}

func parsePollID(text string) (agreement.Hash, error) {
	id, err := agreement.ParseHash(text)
	if err != nil {
		return id, fmt.Errorf("there is no poll %q: give the id that came with the query", text)
	}
	return id, nil
}
