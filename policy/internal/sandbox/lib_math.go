package sandbox

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

// There is no math.random: members must all get the same answers.
var mathLibrary = NewLibrary("math.", map[string]Builtin{
	"abs": unary(math.Abs), "ceil": unary(math.Ceil), "floor": unary(math.Floor), "sqrt": unary(math.Sqrt),
	"exp": unary(math.Exp), "log": unary(math.Log), "log10": unary(log10), "pow": binary(math.Pow),
	"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
	"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
	"deg": unary(func(x float64) float64 { return x / (math.Pi / 180) }),
	"rad": unary(func(x float64) float64 { return x * (math.Pi / 180) }),
	"max": extreme(func(x, best float64) bool { return x > best }),
	"min": extreme(func(x, best float64) bool { return x < best }),
	"fmod": func(m *Machine) int {
		a, b := m.NumberArg(1), m.NumberArg(2)
		_, high := math.Frexp(a)
		_, low := math.Frexp(b)
		m.Spend(max(high-low, 0)) // math.Mod goes bit by bit
		return m.Return(lua.LNumber(math.Mod(a, b)))
	},
	"modf": func(m *Machine) int {
		whole, fraction := math.Modf(m.NumberArg(1))
		if math.IsInf(whole, 0) {
			fraction = 0
		}
		return m.Return(lua.LNumber(whole), lua.LNumber(fraction))
	},
	"frexp": func(m *Machine) int {
		fraction, exponent := math.Frexp(m.NumberArg(1))
		return m.Return(lua.LNumber(fraction), lua.LNumber(exponent))
	},
	"ldexp": func(m *Machine) int { return m.Return(lua.LNumber(math.Ldexp(m.NumberArg(1), m.intArg(2)))) },
})

func newMath() *lua.LTable {
	t := newLibrary(mathLibrary)
	t.RawSetString("huge", lua.LNumber(math.Inf(1)))
	t.RawSetString("pi", lua.LNumber(math.Pi))
	return t
}

// log10 is exact for powers of ten, like C's and unlike Go's.
func log10(x float64) float64 {
	result := math.Log10(x)
	if whole := math.Round(result); math.Pow(10, whole) == x {
		return whole
	}
	return result
}

func unary(f func(float64) float64) Builtin {
	return func(m *Machine) int { return m.Return(lua.LNumber(f(m.NumberArg(1)))) }
}

func binary(f func(a, b float64) float64) Builtin {
	return func(m *Machine) int { return m.Return(lua.LNumber(f(m.NumberArg(1), m.NumberArg(2)))) }
}

func extreme(better func(x, best float64) bool) Builtin {
	return func(m *Machine) int {
		best := m.NumberArg(1)
		for n := 2; n <= m.Args(); n++ {
			if x := m.NumberArg(n); better(x, best) {
				best = x
			}
		}
		return m.Return(lua.LNumber(best))
	}
}
