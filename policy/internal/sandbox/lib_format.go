package sandbox

import (
	"fmt"
	"math"
	"strings"
)

// A directive is one % conversion of string.format, in C's syntax.
type directive struct {
	flags     string
	width     int
	precision int // -1 if not given
	verb      byte
}

func format(m *Machine) int {
	const directiveSteps = 16
	template, arg := m.TextArg(1), 1
	out := buffer{m: m}
	for {
		plain, rest, found := strings.Cut(template, "%")
		if out.add(plain); !found {
			return m.Return(out.value())
		}
		m.Spend(directiveSteps)
		if strings.HasPrefix(rest, "%") {
			out.add("%")
			template = rest[1:]
			continue
		}
		var d directive
		d, template = cutDirective(m, rest)
		arg++
		out.add(d.convert(m, arg))
	}
}

func cutDirective(m *Machine, s string) (d directive, rest string) {
	const flags = "-+ #0"
	rest = strings.TrimLeft(s, flags)
	if d.flags = s[:len(s)-len(rest)]; len(d.flags) > len(flags) {
		m.Fail("invalid format (repeated flags)")
	}
	digits := func() (n int) {
		for count := 0; rest != "" && isDigit(rest[0]); count++ {
			if count == 2 {
				m.Fail("invalid format (width or precision too long)")
			}
			n, rest = 10*n+int(rest[0]-'0'), rest[1:]
		}
		return n
	}
	d.width, d.precision = digits(), -1
	if strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		d.precision = digits()
	}
	if rest == "" {
		m.Fail("invalid option '%%' to 'format'")
	}
	d.verb = rest[0]
	return d, rest[1:]
}

var quoter = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`)

func (d directive) convert(m *Machine, arg int) string {
	switch d.verb {
	case 's':
		s := m.TextArg(arg)
		if d.precision >= 0 {
			s = s[:min(len(s), d.precision)]
		}
		return d.pad(s)
	case 'q':
		s := m.TextArg(arg)
		m.allocate(len(`\000`) * len(s))
		return `"` + quoter.Replace(s) + `"`
	case 'c':
		return d.pad(string([]byte{byte(m.intArg(arg))}))
	case 'd', 'i':
		return fmt.Sprintf(d.inGo('d', "#"), truncate(m.NumberArg(arg)))
	case 'u':
		return fmt.Sprintf(d.inGo('d', "#+ "), uint64(truncate(m.NumberArg(arg))))
	case 'o', 'x', 'X':
		return fmt.Sprintf(d.inGo(d.verb, "+ "), uint64(truncate(m.NumberArg(arg))))
	case 'e', 'E', 'f', 'g', 'G':
		f := m.NumberArg(arg)
		if math.IsInf(f, 0) || math.IsNaN(f) {
			return d.pad(FormatNumber(f))
		}
		if d.precision < 0 {
			d.precision = 6
		}
		_, exponent := math.Frexp(f)
		m.Spend(d.precision + max(exponent, -exponent)) // exact digits take long arithmetic
		return fmt.Sprintf(d.inGo(d.verb, ""), f)
	}
	m.Fail("invalid option '%%%c' to 'format'", d.verb)
	return ""
}

// truncate converts as C does on x86-64, whatever this processor would do.
func truncate(f float64) int64 {
	if math.Abs(f) < 1<<63 {
		return int64(f)
	}
	return math.MinInt64
}

// inGo spells the directive for fmt, without the flags that C ignores here.
func (d directive) inGo(verb byte, ignored string) string {
	spelled := "%"
	for _, flag := range d.flags {
		if !strings.ContainsRune(ignored, flag) {
			spelled += string(flag)
		}
	}
	if d.width > 0 {
		spelled += fmt.Sprint(d.width)
	}
	if d.precision >= 0 {
		spelled += fmt.Sprint(".", d.precision)
	}
	return spelled + string(verb)
}

// pad counts bytes, where fmt would count characters.
func (d directive) pad(s string) string {
	padding := strings.Repeat(" ", max(d.width-len(s), 0))
	if strings.Contains(d.flags, "-") {
		return s + padding
	}
	return padding + s
}
