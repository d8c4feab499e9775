package sandbox

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const (
	maxCaptures = 32  // as in Lua 5.1
	maxChoices  = 200 // places to which a match may have to go back
)

// A matcher matches a Lua pattern by backtracking. Unlike gopher-lua's, it
// counts its steps.
type matcher struct {
	m                *Machine
	subject, pattern string
	captures         []capture
	choices          int
}

// A capture is subject[from:to], unless to is one of the constants below.
type capture struct{ from, to int }

const (
	stillOpen    = -1
	positionOnly = -2
)

// newMatcher takes the subject and the pattern from the first two arguments.
func newMatcher(m *Machine) *matcher {
	p := &matcher{m: m, subject: m.TextArg(1), pattern: m.TextArg(2)}
	m.Spend(len(p.pattern))
	return p
}

// anchor returns the length of a leading ^.
func (p *matcher) anchor() int {
	if strings.HasPrefix(p.pattern, "^") {
		return 1
	}
	return 0
}

// search finds the first match at or after start.
func (p *matcher) search(start int) (from, to int, ok bool) {
	for from = start; from <= len(p.subject); from++ {
		if to, ok = p.matchAt(from, p.anchor()); ok || p.anchor() > 0 {
			break
		}
	}
	return from, to, ok
}

// matchAt begins afresh to match pattern[at:] at subject[s:].
func (p *matcher) matchAt(s, at int) (end int, ok bool) {
	p.m.Spend(1)
	p.captures, p.choices = p.captures[:0], 0
	return p.match(s, at)
}

func (p *matcher) match(s, at int) (end int, ok bool) {
	if p.choices++; p.choices > maxChoices {
		p.m.Fail("pattern too complex")
	}
	defer func() { p.choices-- }()

	for at < len(p.pattern) {
		p.m.Spend(1)
		switch rest := p.pattern[at:]; {
		case strings.HasPrefix(rest, "()"):
			return p.open(s, at+2, positionOnly)
		case rest[0] == '(':
			return p.open(s, at+1, stillOpen)
		case rest[0] == ')':
			return p.close(s, at+1)
		case rest == "$":
			return s, s == len(p.subject)
		case len(rest) > 1 && rest[0] == '%' && (rest[1] == 'b' || rest[1] == 'f' || isDigit(rest[1])):
			if s, at, ok = p.special(s, at+1); !ok {
				return 0, false
			}
			continue
		}

		class := p.class(at)
		at += len(class)
		var repeat byte
		if at < len(p.pattern) {
			repeat = p.pattern[at]
		}
		switch repeat {
		case '?':
			return p.longest(s, class, at+1, 0, 1)
		case '*':
			return p.longest(s, class, at+1, 0, len(p.subject))
		case '+':
			return p.longest(s, class, at+1, 1, len(p.subject))
		case '-':
			return p.shortest(s, class, at+1)
		}
		if !p.has(s, class) {
			return 0, false
		}
		s++
	}
	return s, true
}

func (p *matcher) longest(s int, class string, next, least, most int) (int, bool) {
	n := 0
	for n < most && p.has(s+n, class) {
		n++
	}
	for ; n >= least; n-- {
		if end, ok := p.match(s+n, next); ok {
			return end, true
		}
	}
	return 0, false
}

func (p *matcher) shortest(s int, class string, next int) (int, bool) {
	for ; ; s++ {
		if end, ok := p.match(s, next); ok || !p.has(s, class) {
			return end, ok
		}
	}
}

func (p *matcher) open(s, next, kind int) (int, bool) {
	if len(p.captures) == maxCaptures {
		p.m.Fail("too many captures")
	}
	p.captures = append(p.captures, capture{s, kind})
	end, ok := p.match(s, next)
	if !ok {
		p.captures = p.captures[:len(p.captures)-1]
	}
	return end, ok
}

func (p *matcher) close(s, next int) (int, bool) {
	for i := len(p.captures) - 1; i >= 0; i-- {
		if p.captures[i].to == stillOpen {
			p.captures[i].to = s
			end, ok := p.match(s, next)
			if !ok {
				p.captures[i].to = stillOpen
			}
			return end, ok
		}
	}
	p.m.Fail("invalid pattern capture")
	return 0, false
}

// special matches %b, %f or a back-reference, whose letter is pattern[at].
func (p *matcher) special(s, at int) (end, next int, ok bool) {
	switch rest := p.pattern[at+1:]; p.pattern[at] {
	case 'b':
		if len(rest) < 2 {
			p.m.Fail("unbalanced pattern")
		}
		end, ok = p.balanced(s, rest[0], rest[1])
		return end, at + 3, ok
	case 'f':
		if !strings.HasPrefix(rest, "[") {
			p.m.Fail("missing '[' after '%%f' in pattern")
		}
		set := p.class(at + 1)
		return s, at + 1 + len(set), !inSet(p.byteAt(s-1), set) && inSet(p.byteAt(s), set)
	}
	n := int(p.pattern[at]) - '1'
	if n < 0 || n >= len(p.captures) || p.captures[n].to == stillOpen {
		p.m.Fail("invalid capture index")
	}
	if p.captures[n].to == positionOnly {
		return 0, 0, false
	}
	earlier := p.subject[p.captures[n].from:p.captures[n].to]
	p.m.Spend(len(earlier) / bytesPerStep)
	return s + len(earlier), at + 1, strings.HasPrefix(p.subject[s:], earlier)
}

// byteAt returns 0 beyond either end of the subject.
func (p *matcher) byteAt(s int) byte {
	if s < 0 || s >= len(p.subject) {
		return 0
	}
	return p.subject[s]
}

func (p *matcher) balanced(s int, opener, closer byte) (end int, ok bool) {
	if s == len(p.subject) || p.subject[s] != opener {
		return 0, false
	}
	for depth := 1; s+1 < len(p.subject); {
		p.m.Spend(1)
		switch s++; p.subject[s] {
		case closer:
			if depth--; depth == 0 {
				return s + 1, true
			}
		case opener:
			depth++
		}
	}
	return 0, false
}

// class returns the character, %x or [set] that begins at pattern[at].
func (p *matcher) class(at int) string {
	rest := p.pattern[at:]
	switch rest[0] {
	case '%':
		if len(rest) < 2 {
			p.m.Fail("malformed pattern (ends with '%%')")
		}
		return rest[:2]
	case '[':
		first := 1
		if strings.HasPrefix(rest, "[^") {
			first++
		}
		for i := first; i < len(rest); i++ {
			if rest[i] == '%' {
				i++
			} else if rest[i] == ']' && i > first {
				p.m.Spend(i / 4)
				return rest[:i+1]
			}
		}
		p.m.Fail("malformed pattern (missing ']')")
	}
	return rest[:1]
}

// has reports whether subject[s] exists and is in class.
func (p *matcher) has(s int, class string) bool {
	p.m.Spend(1 + len(class)/4)
	if s >= len(p.subject) {
		return false
	}
	switch c := p.subject[s]; class[0] {
	case '.':
		return true
	case '%':
		return inClass(c, class[1])
	case '[':
		return inSet(c, class)
	default:
		return c == class[0]
	}
}

func inSet(c byte, set string) bool {
	set, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	for set != "" {
		size, found := 1, c == set[0]
		if set[0] == '%' && len(set) > 1 {
			size, found = 2, inClass(c, set[1])
		} else if len(set) > 2 && set[1] == '-' {
			size, found = 3, set[0] <= c && c <= set[2]
		}
		if found {
			return !negated
		}
		set = set[size:]
	}
	return negated
}

func isDigit(c byte) bool  { return c-'0' < 10 }
func isLetter(c byte) bool { return (c|' ')-'a' < 26 }

// inClass reports whether c is in %name, in the C locale.
func inClass(c, name byte) bool {
	if !isLetter(name) {
		return c == name
	}
	var in bool
	switch name | ' ' {
	case 'a':
		in = isLetter(c)
	case 'c':
		in = c < ' ' || c == 0x7f
	case 'd':
		in = isDigit(c)
	case 'l':
		in = c-'a' < 26
	case 'p':
		in = ' ' < c && c < 0x7f && !isLetter(c) && !isDigit(c)
	case 's':
		in = strings.IndexByte(spaces, c) >= 0
	case 'u':
		in = c-'A' < 26
	case 'w':
		in = isLetter(c) || isDigit(c)
	case 'x':
		in = isDigit(c) || (c|' ')-'a' < 6
	case 'z':
		in = c == 0
	default:
		return c == name
	}
	return in == (name >= 'a')
}

// result returns the nth capture of the latest match, from 0. If there are
// none, the whole match counts as one.
func (p *matcher) result(n, from, to int) lua.LValue {
	p.m.Spend(1)
	c := capture{from, to}
	if n < len(p.captures) {
		c = p.captures[n]
	} else if n > 0 {
		p.m.Fail("invalid capture index")
	}
	switch c.to {
	case stillOpen:
		p.m.Fail("unfinished capture")
	case positionOnly:
		return lua.LNumber(c.from + 1)
	}
	return p.m.substring(p.subject[c.from:c.to])
}

func (p *matcher) results(from, to int) (values []lua.LValue) {
	for n := range max(len(p.captures), 1) {
		values = append(values, p.result(n, from, to))
	}
	return values
}
