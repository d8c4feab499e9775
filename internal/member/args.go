package member

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// An Arg is something that the initiator of a poll supplies.
type Arg struct {
	Name   string `json:"name"`
	Prompt string `json:"prompt,omitempty"`
	// Kind is member, text, number, choice or policy. A policy is the name of
	// a shipped one or the path of a file.
	Kind     string   `json:"kind"`
	Choices  []string `json:"choices,omitempty"`
	Optional bool     `json:"optional,omitempty"`
}

// Parse turns what the user typed or picked into the argument's value.
func (a Arg) Parse(text string) (Value, error) {
	text = strings.TrimSpace(text)
	switch {
	case text == "" && a.Optional:
		return Value{}, nil
	case text == "":
		return Value{}, fmt.Errorf("%s is empty: fill it in", a.Name)
	case a.Kind == "number":
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
			return Value{}, fmt.Errorf("%s must be a number, not %q", a.Name, text)
		}
		return agreement.Number(n), nil
	}
	return agreement.String(text), nil
}

// resolveArg turns a member's name into its id, and a policy's into its hash.
func (m *Member) resolveArg(kind policy.ArgKind, text string) (string, error) {
	switch kind {
	case policy.ArgMember:
		id, err := m.roster.find(text)
		return string(id), err
	case policy.ArgPolicy:
		if _, err := agreement.ParseHash(text); err == nil || m.config.Pack == nil {
			return text, nil
		}
		bundle, err := m.config.Pack(text)
		if err != nil {
			return "", err
		}
		hash, err := m.engine.Offer(bundle)
		return hash.String(), err
	}
	return text, nil
}

// proposedSource returns the text of the policy that a poll proposes, if any.
func (m *Member) proposedSource(poll agreement.Poll) string {
	item, _ := m.script.policy.Item(poll.Label)
	for _, arg := range item.Args {
		if p := m.policyOf(poll.Args[arg.Name]); p != nil && arg.Kind == policy.ArgPolicy {
			return p.Source()
		}
	}
	return ""
}
