package sandbox

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const (
	spaces = " \t\n\v\f\r"
	// formatSteps is the cost of turning a number into text or back.
	formatSteps = 8
)

// FormatNumber writes f as Lua 5.1 does, but never gives not-a-number a sign,
// which depends on the processor.
func FormatNumber(f float64) string {
	switch {
	case math.IsNaN(f):
		return "nan"
	case math.IsInf(f, 1):
		return "inf"
	case math.IsInf(f, -1):
		return "-inf"
	}
	return strconv.FormatFloat(f, 'g', 14, 64)
}

// parseNumber reads a decimal or hexadecimal number. gopher-lua would read
// "010" as octal and accept Go's "0b1" and "1_000".
func parseNumber(s string) (float64, bool) {
	s = strings.Trim(s, spaces)
	if strings.Contains(s, "_") {
		return 0, false
	}
	if strings.ContainsAny(s, "xX") && !strings.ContainsAny(s, "pP") {
		s += "p0"
	}
	f, err := strconv.ParseFloat(s, 64)
	return f, err == nil || errors.Is(err, strconv.ErrRange)
}

// text returns a string, or a number as text.
func text(v lua.LValue) (string, bool) {
	switch v := v.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		return FormatNumber(float64(v)), true
	}
	return "", false
}

func (m *Machine) text(v lua.LValue) (string, bool) {
	if v.Type() == lua.LTNumber {
		m.Spend(formatSteps)
	}
	return text(v)
}

// number returns a number, or what a string spells.
func (m *Machine) number(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		const slowPathSteps = 256 // strconv's, for numbers at the edge of the range
		m.Spend(formatSteps + len(v))
		if strings.ContainsAny(string(v), "eE") || len(v) > 19 {
			m.Spend(slowPathSteps)
		}
		return parseNumber(string(v))
	}
	return 0, false
}
