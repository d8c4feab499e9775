// Package health knows what is wrong now. Whatever finds a fault raises a
// [Condition], and clears it when it is mended. The screen, status, metrics and
// the tools' own output all show one [Board].
package health

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Condition is a fault that lasts.
type Condition struct {
	// Name is the kind of fault, such as "link-down". Scripts and metrics rely on
	// it, so there are few, and each is listed in docs/reference/health.md.
	Name string `json:"name"`
	// Subject tells faults of one kind apart, such as by a file's name.
	Subject string `json:"subject,omitempty"`
	// Cause and Remedy are sentences for the user.
	Cause  string `json:"cause"`
	Remedy string `json:"remedy"`
}

func (c Condition) String() string { return strings.TrimSpace(c.Cause + " " + c.Remedy) }

// A Change raises a condition, or clears it.
type Change struct {
	Condition
	Cleared bool
}

// Raised returns the change that raises a condition.
func Raised(name, cause, remedy string) Change {
	return Change{Condition: Condition{Name: name, Cause: cause, Remedy: remedy}}
}

// Failed returns the change that raises a condition for an error. ct's errors
// end with their remedy, after a semicolon.
func Failed(name, what string, err error) Change {
	cause, remedy := err.Error(), ""
	if at := strings.LastIndex(cause, "; "); at >= 0 {
		cause, remedy = cause[:at], sentence(cause[at+len("; "):])
	}
	if what != "" {
		cause = what + ": " + cause
	}
	return Raised(name, sentence(cause), remedy)
}

func sentence(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}

// Cleared returns the change that clears one. news tells the user so, and may be
// empty if that goes without saying.
func Cleared(name, news string) Change {
	return Change{Condition: Condition{Name: name, Cause: news}, Cleared: true}
}

// About returns the change for one subject.
func (c Change) About(subject string) Change {
	c.Subject = subject
	return c
}

// maxConditions bounds a board, to which any local program can add by the bus.
const maxConditions = 32

// A Board holds the conditions that are raised. The zero Board has none. It is
// not safe for concurrent use.
type Board struct{ raised []Condition }

// Apply makes a change, and reports whether it is news. So a source may repeat
// itself as often as it looks, and reword a condition as it learns more.
func (b *Board) Apply(c Change) (news bool) {
	at := slices.IndexFunc(b.raised, func(old Condition) bool { return old.Name == c.Name && old.Subject == c.Subject })
	switch {
	case c.Cleared && at >= 0:
		b.raised = slices.Delete(b.raised, at, at+1)
	case c.Cleared:
		return false
	case at >= 0:
		b.raised[at] = c.Condition
		return false
	case len(b.raised) == maxConditions:
		return false
	default:
		b.raised = append(b.raised, c.Condition)
	}
	return true
}

// Has reports whether a condition is raised, in these very words.
func (b *Board) Has(c Condition) bool { return slices.Contains(b.raised, c) }

// Conditions returns a copy of those that are raised, oldest first. The oldest is
// often the cause of the rest.
func (b *Board) Conditions() []Condition { return slices.Clone(b.raised) }
