// Package scenario runs scenario files: plain sentences that say who does what
// under a policy, and who is then heard. The conference is simulated, with real
// members in virtual time. The sentences are listed in docs/reference/scenarios.md.
package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/host/textfile"
)

// maxFile is the size of the largest scenario file, in bytes.
const maxFile = 1 << 20

// A Scenario is one conference, from before anyone joins.
type Scenario struct {
	Title string

	path    string
	params  map[string]string // for the policy
	creator string
	closed  bool
	steps   []step
}

// A step is one line that does or expects something.
type step struct {
	line     int
	text     string
	subjects []string // names, or the one word "everyone"
	verb     *verb
	words    []string // after the verb
	patience time.Duration
}

// parse reads the text of a scenario file. Path is for errors.
func (suite *Suite) parse(path, text string) error {
	for i, line := range strings.Split(plain.Replace(text), "\n") {
		words, err := split(line)
		if err == nil && len(words) > 0 {
			err = suite.add(path, step{line: i + 1, text: strings.TrimSpace(line), words: words, patience: usualPatience})
		}
		if err != nil {
			return &textfile.Error{Path: path, Line: i + 1, Cause: err.Error()}
		}
	}
	if len(suite.Scenarios) == 0 {
		return &textfile.Error{Path: path, Line: 1, Cause: `there is no scenario; begin one with a line "scenario TITLE"`}
	}
	for _, s := range suite.Scenarios {
		if !slices.ContainsFunc(s.steps, func(st step) bool { return st.verb.expect != nil }) {
			return fmt.Errorf(`%s: the scenario %q expects nothing; add a line such as "everyone hears bob"`, path, s.Title)
		}
	}
	return nil
}

// plain undoes what word processors do to quotes and spaces.
var plain = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "\u00a0", " ", "\u200b", "")

// split cuts a line into words. Quotes hold words together, commas count as
// spaces and # begins a comment.
func split(line string) (words []string, err error) {
	var word strings.Builder
	quoted, begun := false, false
	for _, c := range line + "\n" {
		switch {
		case c == '"':
			quoted, begun = !quoted, true
		case quoted && c == '\n':
			return nil, errors.New("a quote is not closed")
		case !quoted && c == '#' && !begun:
			return words, nil
		case quoted || !strings.ContainsRune(" \t\n,", c):
			word.WriteRune(c)
			begun = true
		case begun:
			words, begun = append(words, word.String()), false
			word.Reset()
		}
	}
	return words, nil
}

func (suite *Suite) add(path string, st step) error {
	first, rest := st.words[0], st.words[1:]
	switch {
	case first == "scenario":
		title := strings.TrimSpace(strings.TrimPrefix(st.text, first))
		suite.Scenarios = append(suite.Scenarios, &Scenario{Title: title, params: map[string]string{}, path: path})
		return nil
	case first == "policy" && len(suite.Scenarios) == 0 && len(rest) == 1:
		suite.policy = rest[0]
		return nil
	case len(suite.Scenarios) == 0:
		return fmt.Errorf(`begin with a line "scenario TITLE", or before it "policy NAME", not with %.40q`, first)
	}

	s := suite.Scenarios[len(suite.Scenarios)-1]
	if isSetup, err := s.setUp(first, rest); isSetup {
		if len(s.steps) > 0 {
			return fmt.Errorf("%q must come first in its scenario", first)
		}
		return err
	}
	if err := st.parse(); err != nil {
		return err
	}
	if s.creator == "" && st.verb == joinsVerb {
		s.creator = st.subjects[0]
	}
	s.steps = append(s.steps, st)
	return nil
}

// setUp reads a line that describes the session, if this is one.
func (s *Scenario) setUp(first string, rest []string) (isSetup bool, err error) {
	switch {
	case first == "set" && len(rest) > 0:
		for _, setting := range rest {
			name, value, ok := strings.Cut(setting, "=")
			if !ok {
				return true, fmt.Errorf("write NAME=VALUE, not %q", setting)
			}
			s.params[name] = value
		}
	case first == "creator" && len(rest) == 1:
		s.creator = rest[0]
	case first == "closed" && len(rest) == 0:
		s.closed = true
	default:
		return false, nil
	}
	return true, nil
}

// parse finds the verb, and so the subjects before it and the words after it.
func (st *step) parse() (err error) {
	if n := len(st.words); n > 2 && st.words[n-2] == "within" {
		if st.patience, err = duration(st.words[n-1]); err != nil {
			return err
		}
		st.words = st.words[:n-2]
	}
	for i := range st.words {
		for _, v := range verbs {
			if n := v.match(st.words[i:]); n > 0 && (i > 0) == v.subjects {
				st.verb, st.subjects, st.words = v, withoutAnd(st.words[:i]), st.words[i+n:]
				if len(st.words) < v.least || len(st.words) > v.most || v.subjects && len(st.subjects) == 0 {
					return fmt.Errorf("write this as: %s", v.usage)
				}
				return st.checkSubjects()
			}
		}
	}
	return fmt.Errorf("%.60q has no verb that scenarios know; see ct policy test --help", st.text)
}

// checkSubjects refuses sentences that could never be false.
func (st *step) checkSubjects() error {
	switch {
	case slices.Contains(st.subjects, "nobody"):
		return errors.New(`only "hears" can follow "nobody"; name the members, or write "everyone"`)
	case st.verb == hearsVerb && len(st.subjects) == 1 && st.subjects[0] != "everyone" && slices.Contains(st.words, st.subjects[0]):
		return fmt.Errorf(`no member hears itself; to expect that %s may talk, write "%[1]s sends on 0"`, st.subjects[0])
	}
	return nil
}

func withoutAnd(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return word == "and" })
}

func duration(word string) (time.Duration, error) {
	const longest = time.Hour
	d, err := time.ParseDuration(word)
	if err != nil && strings.Trim(word, "0123456789.") == "" {
		d, err = time.ParseDuration(word + "s")
	}
	if err != nil || d < 0 || d > longest {
		return 0, fmt.Errorf("%q is not a time up to an hour, such as 5s or 200ms", word)
	}
	return d, nil
}
