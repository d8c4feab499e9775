package sandbox

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"

	"github.com/ctconf/ct/internal/rig/testenv"
)

var programs = flag.Int("programs", 250, "how many random programs to compare with lua5.1")

// output runs source and returns what it printed.
func output(source string) (string, error) {
	chunk, err := Compile("test", source)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	m := New()
	m.Globals.RawSetString("print", Function("print", func(m *Machine) int {
		var words []string
		for n := 1; n <= m.Args(); n++ {
			words = append(words, lua.LVAsString(m.ToString(m.Arg(n))))
		}
		out.WriteString(strings.Join(words, "\t") + "\n")
		return 0
	}))
	_, err = m.Run(func() { m.Do(chunk) })
	return out.String(), err
}

// driver runs the programs on its input, each with globals of its own. Its
// print differs from the usual one in writing NUL bytes and unsigned NaNs.
const driver = `
for source in io.read("*a"):gmatch("(.-)\f") do
  local env = setmetatable({}, { __index = _G })
  env._G = env
  function env.print(...)
    local words = {}
    for i = 1, select("#", ...) do words[i] = tostring((select(i, ...))):gsub("%-nan", "nan") end
    io.write(table.concat(words, "\t"), "\n")
  end
  setfenv(assert(loadstring(source, "=test")), env)()
  io.write("\f")
end`

func compareWithLua51(t *testing.T, sources []string) {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "lua5.1"), "-e", driver)
	cmd.Env = []string{"LC_ALL=C"}
	cmd.Stdin = strings.NewReader(strings.Join(sources, "\f") + "\f")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("lua5.1: %v: %s", err, out[max(len(out)-500, 0):])
	}
	wants := strings.Split(string(out), "\f")
	differences := 0
	for i, source := range sources {
		if got, err := output(source); err != nil || got != wants[i] {
			t.Errorf("%s\ngave (%v)\n%slua5.1 gave\n%s", source, err, got, wants[i])
			if differences++; differences == 3 {
				t.FailNow()
			}
		}
	}
}

func TestOrdinaryProgramsAgreeWithLua51(t *testing.T) {
	file, err := os.ReadFile("testdata/ordinary.lua")
	if err != nil {
		t.Fatal(err)
	}
	compareWithLua51(t, regexp.MustCompile(`\n\n-- .*`).Split(string(file), -1)[1:])
}

func TestRandomProgramsAgreeWithLua51(t *testing.T) {
	var sources []string
	for seed := range *programs {
		g := generator{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
		sources = append(sources, prelude+"print((pcall(function(a, b, ...) local c, d "+g.block(3, false)+" show(a, b, c, d) end, 1, 2, 3, 4)))\n"+
			"for i = 1, math.min(#kept, 20) do show((pcall(kept[i]))) end show(x, t[1], t[2], t.k)")
	}
	compareWithLua51(t, sources)
}

func TestRandomPatternsAgreeWithLua51(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(1, 2))}
	var sources []string
	for range 4 * *programs {
		var subject, pattern string
		for range g.IntN(9) {
			subject += g.pick("a", "a", "b", "c", "1", " ", "(", ")", "-", "]", "A")
		}
		for range g.IntN(6) {
			pattern += g.pick("a", "b", ".", "%a", "%D", "%s", "%p", "[ab]", "[^a]", "[a-c1]", "[%d-]", "(a*)", "(.-)", "(", ")", "()",
				"*", "+", "-", "?", "^", "$", "%1", "%b()", "%f[%w]", "%(", "[", "]", "%")
		}
		sources = append(sources, fmt.Sprintf(`local s, p = %q, %q
			local function try(...) local r = { pcall(...) } if r[1] then print(unpack(r)) else print("error") end end
			try(string.find, s, p, %d) try(string.match, s, p) try(string.gsub, s, p, "<%%1>")
			try(function() for a, b in s:gmatch(p) do print(a, b) end end)`, subject, pattern, g.IntN(7)-2))
	}
	compareWithLua51(t, sources)
}

const prelude = `t, kept, x = {}, {}, 5
function show(...) local v = { ... } for i = 1, select("#", ...) do if type(v[i]) == "table" or type(v[i]) == "function" then v[i] = type(v[i]) end end print(unpack(v, 1, select("#", ...))) end
function two(a, b) return b, a end
function none() end
function num(v) return type(v) == "number" and v or 7 end
`

// A generator writes programs about scopes, assignment, logic and lists of
// values, where compilers go wrong. Its expressions have no side effects, whose
// order Lua leaves open.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

// fill replaces each capital letter of a template.
func (g generator) fill(template string, depth int, inLoop bool) string {
	var out strings.Builder
	for _, c := range template {
		switch c {
		case 'V':
			out.WriteString(g.pick("a", "b", "c", "d"))
		case 'T':
			out.WriteString(g.pick("a", "b", "c", "d", "x", "t[1]", "t[2]", "t.k"))
		case 'E':
			out.WriteString(g.expression(depth))
		case 'B':
			out.WriteString(g.block(depth, inLoop))
		case 'L':
			out.WriteString(g.block(depth, true))
		case 'F':
			out.WriteString(g.block(depth, false))
		default:
			out.WriteRune(c)
		}
	}
	return out.String()
}

func (g generator) expression(depth int) string {
	if depth <= 0 || g.IntN(5) == 0 {
		return g.fill(g.pick("T", "V", "V", "nil", "true", "false", "1", "2.5", `"s"`, "...", "(...)", "none()"), 0, false)
	}
	return g.fill(g.pick("E and E", "E or E", "(E and E or E)", "(E or E)", "not E", "(E == E)", "(E ~= E)", "(num(E) < num(E))",
		"num(E) + num(E)", "num(E) % 3", "(num(E) .. 'x')", "two(E, E)", "(two(E, E))", "select('#', E, E)", "({ E, E })[2]", "({ E, k = E }).k",
		"(function(V, ...) return E, E end)(E, E)"), depth-1, false)
}

func (g generator) block(depth int, inLoop bool) string {
	templates := []string{"T = E", "T, T = E, E", "V, V, T = E, E", "T = E, E", "local V = E", "local V, V = E", "local V", "show(E, E)", "show(a, b, c, d)"}
	if depth > 0 {
		templates = append(templates, "if E then B end", "if E then B elseif E then B else B end", "do B end",
			"for V = 1, 2 do L end", "for V, V in ipairs({ 8, 9 }) do L end", "for V in next, { 8 } do L end",
			"do local n = 0 while n < 2 and (E or n < 1) do n = n + 1 L end end", "do local n = 0 repeat n = n + 1 L until n > 1 or E end",
			"kept[#kept + 1] = function(...) F show(a, b, c, d) end", "show((pcall(function(...) F error() end, E)))",
			"local function f(V, ...) F return E end T, T = f(E, E)")
	}
	if inLoop {
		templates = append(templates, "if E then B break end")
	}
	var out string
	for range 1 + g.IntN(4) {
		template := g.pick(templates...)
		if strings.ContainsAny(template, "BLF") {
			out += g.fill(template, max(depth-1, 0), inLoop) + ";\n"
		} else {
			out += g.fill(template, 2, inLoop) + ";\n"
		}
	}
	return out
}
