package sandbox

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"
)

const (
	steps  = "steps; look for a loop"
	memory = "MB of memory"
	long   = "a string of more than"
	big    = `local s = ("x"):rep(4e6) local z = s:sub(2) .. "x" `
)

// runaways are programs that must be stopped, with a part of the error.
var runaways = map[string][2]string{
	"loop":               {`while true do end`, steps},
	"tail calls":         {`local function f() return f() end f()`, steps},
	"recursion":          {`local function f() return 1 + f() end f()`, "stack overflow"},
	"recursion in Go":    {`local function f() ("x"):gsub(".", f) end f()`, "stack overflow"},
	"pcall":              {`return pcall(function() while true do end end)`, steps},
	"pcall again":        {`while true do pcall(function() while true do end end) end`, steps},
	"xpcall":             {`local function spin() while true do end end return xpcall(spin, spin)`, steps},
	"pcall of memory":    {`return pcall(string.rep, "x", 1e9)`, long},
	"errors":             {`while true do pcall(error, "x") end`, steps},
	"deep errors":        {`local function f(n) if n > 0 then f(n - 1) end while true do pcall(function() local x = n.y end) end end f(2000)`, steps},
	"long errors":        {big + `while true do pcall(function() return (nil)[s] end) end`, steps},
	"nested pcalls":      {`local function f() pcall(f) pcall(f) end f()`, steps},
	"backtracking":       {`("a"):rep(28):find(("a?"):rep(28) .. ("a"):rep(28) .. "b")`, steps},
	"gsub":               {`("a"):rep(1e6):gsub("a*b", "")`, steps},
	"gsub growth":        {`local s = ("a"):rep(1e4) s:gsub(".", s)`, memory},
	"gsub of nothing":    {`("a"):rep(1e6):gsub("", "")`, steps},
	"balance":            {`("("):rep(1e6):find("%b()")`, steps},
	"sets":               {`("a"):rep(1e5):find("[" .. ("b"):rep(1e5) .. "]")`, steps},
	"plain find":         {`local s, p = ("a"):rep(4e6), ("a"):rep(1e3) .. "b" while true do s:find(p, 1, true) end`, steps},
	"doubling":           {`local s = "x" while true do s = s .. s end`, long},
	"rep":                {`local s = ("x"):rep(1e9)`, long},
	"rep by method":      {`string = {} local s = ("xx"):rep(1e300)`, long},
	"concat":             {big + `table.concat({ 1, 2, 3, 4, 5, 6, 7, 8, 9 }, s)`, memory},
	"format":             {big + `("%s%s%s%s%s%s%s%s"):format(s, s, s, s, s, s, s, s)`, memory},
	"format digits":      {`while true do ("%.99f"):format(1e308) end`, steps},
	"upper":              {big + `while true do s:upper() end`, memory},
	"compare":            {big + `while true do local _ = s < z end`, steps},
	"equal":              {big + `while s == z do end`, steps},
	"hash":               {big + `local t = { a = 1, b = 1, c = 1, d = 1, e = 1, f = 1, g = 1, h = 1, i = 1 } while true do local _ = t[s] end`, steps},
	"parse":              {`local s = ("0"):rep(1e5) while true do local _ = s + 1 end`, steps},
	"parse slowly":       {`while true do tonumber("4.9e-324") end`, steps},
	"fmod":               {`while true do math.fmod(1e308, 3e-308) end`, steps},
	"tables":             {`local t while true do t = { t } end`, memory},
	"keys":               {`local t, i = {}, 0.5 while true do t[i] = 1 i = i + 1 end`, steps},
	"list":               {`local t = {} for i = 1, 2e5 do t[i] = 1 end`, "a list may have at most"},
	"gaps":               {`while true do local t = {} t[130000] = 1 end`, memory},
	"walking gaps":       {`local t = {} t[130000] = 1 while true do next(t) end`, steps},
	"walking holes":      {`local t = {} for i = 1, 3e4 do t[-i] = 1 end for i = 2, 3e4 do t[1 - i] = nil end while true do next(t) end`, steps},
	"length":             {`local t = {} t[130000] = 1 t[130000] = nil while true do local _ = #t end`, steps},
	"closures":           {`local f while true do local g = f f = function() return g end end`, steps},
	"insert":             {`local t = {} for i = 1, 1e5 do table.insert(t, 1, i) end`, steps},
	"insert far":         {`table.insert({}, -1e9, 1)`, steps},
	"sort":               {`local t = {} for i = 1, 2e4 do t[i] = -i end while true do table.sort(t) end`, steps},
	"unpack":             {`unpack({}, 1, 1e9)`, "stack overflow"},
	"varargs":            {`local function f(...) while true do select("#", ...) end end f(unpack({}, 1, 8000))`, steps},
	"returns":            {`local function f(n) if n == 0 then return unpack({}, 1, 8000) end return 1, f(n - 1) end while true do f(1500) end`, steps},
	"index chain":        {`local t = {} for i = 1, 7 do t = setmetatable({}, { __index = t }) end while true do local _, _, _, _ = t.a, t.b, t.c, t.d end`, steps},
	"index circle":       {`local t = {} setmetatable(t, { __index = t }) return t.x`, "chain of __index"},
	"tostring":           {`local t = {} while true do tostring(t) end`, steps},
	"nesting":            {"return " + strings.Repeat("{", 30000) + strings.Repeat("}", 30000), "nested too deeply"},
	"long sum":           {"return x" + strings.Repeat("+x", 30000), "nested too deeply"},
	"many locals":        {strings.Repeat("local a ", 7000) + strings.Repeat("b=b ", 2000), "too many local variables"},
	"many functions":     {strings.Repeat("f=function()end ", 4000), "at most 1000 functions"},
	"many constants":     {numbers(10000), "different names and literals"},
	"a very long name":   {"return " + strings.Repeat("n", 1000), "a name may have"},
	"a very large table": {"return {" + strings.Repeat("1,", 30000) + "}", "at most 4000 fields"},
}

func numbers(n int) string {
	var source strings.Builder
	for i := range n {
		fmt.Fprintf(&source, "f(%d)", i)
	}
	return source.String()
}

func TestRunawaysAreStopped(t *testing.T) {
	for name, runaway := range runaways {
		_, err := output(runaway[0])
		if err == nil || !strings.HasPrefix(err.Error(), "test:1: ") || !strings.Contains(err.Error(), runaway[1]) {
			t.Errorf("%s: got %v, want %q", name, err, runaway[1])
		}
	}
}

// BenchmarkRunaways gives the time until each is stopped, and all the memory
// that it allocates, garbage included.
func BenchmarkRunaways(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(runaways)) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = output(runaways[name][0])
			}
		})
	}
}

func TestAFarIndexIsCheap(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := output(`local t = {} t[6e7] = 1 print(t[6e7])`)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err != nil || got != "1\n" || used > 4<<20 {
		t.Errorf("got %q, %v with %d bytes", got, err, used)
	}
}

func TestNothingOutsideCanBeReached(t *testing.T) {
	got, err := output(`
		local names = {}
		for name in pairs(_G) do names[#names + 1] = name end
		table.sort(names)
		print(table.concat(names, " "), string.dump, math.random)`)
	want := "_G _VERSION assert error getmetatable ipairs math next pairs pcall print rawequal rawget rawset select " +
		"setmetatable string table tonumber tostring type unpack xpcall\tnil\tnil\n"
	if err != nil || got != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestEveryMachineSeesTheSame(t *testing.T) {
	const source = `
		for _, t in ipairs { _G, string, math, table, { z = 1, y = 2, [3.5] = 3, x = 4, [print] = 5 } } do
			for k, v in pairs(t) do print(k, v) end
		end
		print({}, pcall(function() return (nil)[{}] end))`
	first, err := output(source)
	if err != nil {
		t.Fatal(err)
	}
	for range 5 {
		if again, _ := output(source); again != first {
			t.Fatalf("first\n%s\nthen\n%s", first, again)
		}
	}
}

func TestFirstLinesKeepLineNumbersTrue(t *testing.T) {
	for _, start := range []string{"\n", "\ufeff\n", "#!/usr/bin/lua\n", "\ufeff#!lua\r\n", "#![[\n", "local\u00a0a\n"} {
		if _, err := output(start + "\nerror('here')"); err == nil || err.Error() != "test:3: here" {
			t.Errorf("%q: got %v", start, err)
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for source, want := range map[string]string{
		"\nx = = 1":               `test:2: syntax error near "="`,
		"if x then\n\nf()\n":      "test:3: syntax error at the end of the file",
		"\nx = 'open\ny = 1":      "test:2: unterminated string",
		"\nx = “curly”":           "test:2: unexpected character",
		"\ngoto done ::done::":    "test:2: Lua 5.1 has no goto",
		"\nbreak":                 "test:2: no loop to break",
		"\nerror({})":             "test:2: an error was raised with a table value",
		"\nerror('bare', 0)":      "test:2: bare",
		"local t\nreturn t.field": "test:2: attempt to index a nil value (with the key 'field')",
		"\nreturn ('x'):rep()":    "test:2: bad argument #2 to 'string.rep' (number expected, got no value)",
		"x = {\n1,\n2 .. {},\n}":  "test:3: attempt to concatenate a table value",
	} {
		if _, err := output(source); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", source, err, want)
		}
	}
}

// load runs source, which returns a function, and gives a way to call that.
func load(t *testing.T, source string) (*Machine, func() (lua.LValue, error)) {
	t.Helper()
	chunk, err := Compile("test", source)
	if err != nil {
		t.Fatal(err)
	}
	m := New()
	var fn lua.LValue
	if _, err := m.Run(func() { fn = m.Do(chunk) }); err != nil {
		t.Fatal(err)
	}
	return m, func() (result lua.LValue, err error) {
		_, err = m.Run(func() { result, _ = m.Call(fn) })
		return result, err
	}
}

func TestFrozenCodeKeepsNothing(t *testing.T) {
	const setup = `local n, t, words = 0, { 2, 1, inner = {} }, ("a b"):gmatch("%a")
		local function bump() n = n + 1 end
		local through = setmetatable({}, { __newindex = t })
		return function() `
	for _, write := range []string{
		"n = 1", "bump()", "g = 1", "_G.g = 1", "t[1] = 1", "t.inner.k = 1", "local _ _, t.k = 1, 1", "rawset(t, 'k', 1)", "through.k = 1",
		"table.insert(t, 1)", "table.remove(t)", "table.sort(t)", "setmetatable(t, {})", "string.k = 1", "getmetatable('').__index.k = 1",
		"function t.f() end", "words()",
	} {
		m, call := load(t, setup+write+" end")
		m.Freeze()
		if _, err := call(); err == nil || !strings.Contains(err.Error(), "keep nothing") {
			t.Errorf("%s: got %v", write, err)
		}
	}

	m, call := load(t, setup+`local own, count = { t[1] }, 0
		for word in ("a b"):gmatch("%a") do (function() count = count + 1 table.insert(own, word) end)() end
		return table.concat(own) .. count end`)
	m.Freeze()
	for range 2 {
		if got, err := call(); err != nil || got != lua.LString("2ab2") {
			t.Errorf("changing its own values: got %v, %v", got, err)
		}
	}
}

func TestKeep(t *testing.T) {
	for body, leaks := range map[string]bool{
		`kept = { s }`:                                 false,
		`kept = { s, kept }`:                           true,
		`hoard[s] = true hoard[s] = nil`:               true,
		`hoard[n] = s:gmatch(".")`:                     true,
		`hoard[n] = function() return s end`:           true,
		`hoard[n] = s:sub(1, 5)`:                       false,
		`hoard[n] = { [1e5] = 1 } hoard[n][1e5] = nil`: true,
	} {
		m, call := load(t, `hoard, n = {}, 0 return function() n = n + 1 local s = ("x"):rep(1e6) .. n `+body+` end`)
		var excess error
		for i := 0; i < 30 && excess == nil; i++ {
			if _, err := call(); err != nil {
				t.Fatal(err)
			}
			excess = m.Keep(func() []lua.LValue { return nil })
		}
		if (excess != nil) != leaks {
			t.Errorf("%s: got %v", body, excess)
		}
	}
}

func FuzzRun(f *testing.F) {
	f.Add("local a, b = 1, 2 a, b = b, a return ('%5.2f'):format(a / b):gsub('%d', { a, b })")
	f.Add("local t = setmetatable({ ... }, {}) for k, v in pairs(t) do t[k] = nil end table.sort(t) return select(-1, unpack(t))")
	f.Fuzz(func(t *testing.T, source string) {
		_, err := output(source)
		if err != nil && (strings.Contains(err.Error(), "runtime error") || strings.Contains(err.Error(), "compiler failed")) {
			t.Error(err)
		}
	})
}
