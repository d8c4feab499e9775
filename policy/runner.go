package policy

import (
	"errors"
	"fmt"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy/internal/sandbox"
)

// A Host is the member for which a [Runner] works. Its methods must not call
// the Runner; they may queue work for when the Runner has returned.
type Host interface {
	ID() agreement.ID
	View() agreement.View
	// Now is the time since any fixed moment.
	Now() time.Duration
	// Name returns what people call a member.
	Name(id agreement.ID) string
	// Formats returns the audio formats that a member can use, if known.
	Formats(id agreement.ID) (send, receive []string)

	// Start starts a poll or an action, as if the user had chosen it.
	Start(label string, args agreement.Vars)
	// SetPersonal sets one of this member's own variables; nil clears it.
	SetPersonal(name string, v agreement.Value) error
	// Bus sends a message to this member's media tools.
	Bus(verb string, args ...string)
	// Say shows text to the user.
	Say(text string)
	// Tell sends text to a member, or to everyone if to is empty.
	Tell(to agreement.ID, text string) error
}

// A Runner runs a policy's effects for one member. It is not safe for
// concurrent use. After an error it can still be used. Polls that the policy
// does not have are ignored.
type Runner struct {
	policy *Policy
	host   Host
	script *script // nil until needed
	timers []*timer

	steps, messages, output allowance
}

// Run returns a Runner for host, whose first event should be [Ready].
func (p *Policy) Run(host Host) *Runner {
	now := host.Now()
	return &Runner{
		policy: p, host: host,
		// Each run is limited, and these keep a policy from being endless in many runs.
		steps:    allowance{perSecond: sandbox.MaxSteps, burst: 3 * sandbox.MaxSteps, at: now},
		messages: allowance{perSecond: 20, burst: 100, at: now},
		output:   allowance{perSecond: 1000, burst: 5000, at: now},
	}
}

// do runs work with effects allowed.
func (r *Runner) do(view agreement.View, work func(s *script)) (err error) {
	main := r.policy.bundle.Main
	if !r.steps.has(r.host.Now()) {
		return fmt.Errorf("%s: the code has been busy for too long, and is skipped for a moment", main)
	}
	if r.script == nil {
		if r.script, err = loadScript(r.policy.bundle, r.policy.frozen.creator); err != nil {
			return err
		}
	}
	s := r.script
	steps, err := s.within(situation{view: view, me: r.host.ID(), runner: r}, func() { work(s) })
	r.steps.take(steps)
	if excess := s.Keep(r.roots); excess != nil {
		r.script, r.timers = nil, nil
		r.steps.take(sandbox.MaxSteps) // for loading again
		return fmt.Errorf("%s: %w, so its timers and local variables were reset", main, excess)
	}
	return err
}

func (r *Runner) roots() []lua.LValue {
	roots := r.script.roots()
	for _, t := range r.timers {
		roots = append(roots, t.fn)
	}
	return roots
}

// onField runs work if the poll's entry has this field.
func (r *Runner) onField(view agreement.View, poll agreement.Poll, name string, work func(s *script, e *entry)) error {
	if e := r.policy.frozen.entry(poll.Label); e == nil || e.fields[name] == nil {
		return nil
	}
	return r.do(view, func(s *script) { work(s, s.entry(poll.Label)) })
}

func (r *Runner) dialog(view agreement.View, poll agreement.Poll, name string, reason agreement.Reason) (text string, err error) {
	err = r.onField(view, poll, name, func(s *script, e *entry) { text = s.dialog(e, name, poll, reason) })
	return text, err
}

// Question returns the text that is put to a poll's voters. It is never empty.
func (r *Runner) Question(poll agreement.Poll) (string, error) {
	text, err := r.dialog(r.host.View(), poll, "query", agreement.Passed)
	if text == "" {
		text = r.host.Name(poll.Initiator) + " asks: " + poll.Label
	}
	return text, err
}

// Ask returns the question, and the policy's own answer unless that is
// [agreement.NoReply], which leaves it to the user.
func (r *Runner) Ask(poll agreement.Poll) (text string, vote agreement.Vote, err error) {
	text, textErr := r.Question(poll)
	err = r.onField(r.host.View(), poll, "vote", func(s *script, e *entry) {
		switch a := s.evaluate(e, "vote", poll, agreement.Passed); a.value {
		case lua.LNil:
		case lua.LString("yes"), lua.LTrue:
			vote = agreement.Yes
		case lua.LString("no"), lua.LFalse:
			vote = agreement.No
		case lua.LString("abstain"):
			vote = agreement.Abstain
		default:
			s.FailAt(a.place, `vote must return "yes", "no", "abstain" or nil, not %s`, describe(a.value))
		}
	})
	return text, vote, errors.Join(textErr, err)
}

// Pass runs the pass code of a poll that led to view. If live, it also returns
// the text for everyone; if not, the member is catching up and is shown nothing.
func (r *Runner) Pass(view agreement.View, poll agreement.Poll, live bool) (notify string, err error) {
	err = r.onField(view, poll, "pass", func(s *script, e *entry) {
		s.stale = !live
		s.evaluate(e, "pass", poll, agreement.Passed)
	})
	if !live {
		return "", err
	}
	notify, textErr := r.dialog(view, poll, "notify", agreement.Passed)
	return notify, errors.Join(err, textErr)
}

// Fail runs the fail code of a poll that this member started, and returns the
// text for its user if the poll was voted down.
func (r *Runner) Fail(poll agreement.Poll, reason agreement.Reason) (reject string, err error) {
	err = r.onField(r.host.View(), poll, "fail", func(s *script, e *entry) { s.evaluate(e, "fail", poll, reason) })
	if reason != agreement.Rejected {
		return "", err
	}
	reject, textErr := r.dialog(r.host.View(), poll, "reject", reason)
	return reject, errors.Join(err, textErr)
}

// Defeat returns the text for everyone who saw a poll voted down.
func (r *Runner) Defeat(poll agreement.Poll) (string, error) {
	return r.dialog(r.host.View(), poll, "defeat", agreement.Rejected)
}

// Act carries out an [Item] that is an action. It ends as a poll would.
func (r *Runner) Act(label string, args agreement.Vars) (reason agreement.Reason, detail string) {
	view, poll := r.host.View(), agreement.Poll{Label: label, Initiator: r.host.ID(), Args: args}
	_, refusal, err := r.policy.admit(view, poll, true)
	if refusal != "" {
		return agreement.NotAllowed, refusal
	}
	if err == nil {
		err = r.onField(view, poll, "run", func(s *script, e *entry) { s.evaluate(e, "run", poll, agreement.Passed) })
	}
	if err != nil {
		return agreement.PolicyError, err.Error()
	}
	return agreement.Passed, ""
}

// joinDistinct joins errors, without saying the same thing twice in a row.
func joinDistinct(errs []error) error {
	return errors.Join(slices.CompactFunc(errs, func(a, b error) bool { return a != nil && b != nil && a.Error() == b.Error() })...)
}
