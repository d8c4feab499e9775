-- Ordinary programs, each after a line of "--" and its name. Each must print
-- what lua5.1 prints.

-- swaps
local a, b = 1, 2
a, b = b, a
local x, y, z = 1, 2, 3
x, y, z = z, x, y
local t, i = { 1, 2 }, 1
i, t[i] = i + 1, 20
t[1], t[2] = t[2], t[1]
g, h = 1, 2
g, h = h, g
print(a, b, x, y, z, i, t[1], t[2], g, h)
local p, q = 0, 1
for _ = 1, 20 do p, q = q, p + q end
print(p, q)

-- a closure sees what is assigned after a failed pcall
local n = 1
local function get() return n end
print(pcall(error))
n = 2
print(get())
local function bump() n = n + 1 end
pcall(function() bump() error("x") end)
bump()
print(n, get(), xpcall(function() n = 9 error({}) end, function() return n end))

-- assigning to a parameter from a call that reads it
local function twice(v) return v * 2 end
local function f(v) v = twice(v) return v end
local function g(a, s) s = s:upper() .. s a = (a or 1) and a return a, s end
print(f(4), g(nil, "x"))

-- local f = function does not see itself
local f = function() return "outer" end
local f = function() return f() .. "!" end
local function fact(n) return n < 2 and 1 or n * fact(n - 1) end
print(f(), fact(10), fact(20))

-- closures in loops
local made = {}
for i = 1, 5 do
  local j = i * 10
  made[i] = function() j = j + 1 return i + j end
  if i == 3 then local k = j made[4] = function() return k end break end
end
local n = 0
repeat local m = n n = n + 1 made[#made + 1] = function() return m end until m >= 1
local filler1, filler2, filler3, filler4, filler5, filler6, filler7 = 7, 7, 7, 7, 7, 7, 7
for _, f in ipairs(made) do print(f(), f()) end

-- nils next to jumps
local function f(x) local a = x or nil local b return a, b end
local function g(x) return x and 1 or nil, nil, nil end
print(f(5)) print(g(true)) print(g(false))
for k in next, { a = 1 } do print(k) end
while 1 do break end
print(nil and 1, false or nil, 1 and nil or 2, not 1 == 2, "a" or 1)

-- constructors
local function three() return 1, 2, 3 end
print(#{ three() }, #{ three(), three() }, #{ (three()) }, #{ 1, 2, x = three() }, #{ three(), nil })
local t = { [1] = "a", [2] = "b", n = 0, [1.5] = "c", [true] = "d"; "e" }
print(t[2], t[1.5], t[true], t.n)
local fifty = { 1,2,3,4,5,6,7,8,9,10,1,2,3,4,5,6,7,8,9,10,1,2,3,4,5,6,7,8,9,10,1,2,3,4,5,6,7,8,9,10,1,2,3,4,5,6,7,8,9,10, three() }
print(#fifty, fifty[50], fifty[53])

-- varargs
local function count(...) return select("#", ...), ... end
local function first(...) return (...) end
local function both(a, ...) local b, c = ... return a, b, c, #{ ... } end
print(count()) print(count(nil, nil)) print(first(), first(1, 2)) print(both(1, 2, 3, 4))
print(select(2, "a", "b", "c")) print(select(-1, "a", "b")) print(select(5, "a"))
print(unpack({ 1, 2, 3 }, 2)) print(unpack({}, 1, 2)) print(unpack({ [0] = 1 }, 0, 0))

-- numbers as text
print(1e15, 1e14, 2^53, 0.1 + 0.2, 1/3, 100/3, -1.5e-7, 1e100, 1/0, -1/0, 255/5, 1e308 * 10)
print(010, 0x10, 0xff, 1e2, .5, 3., 1e999, 1 .. 2, 0.1 .. "", 2^31, 2^63)
print("10" + 1, "010" + 0, "0x1f" * 1, " 5 " - 1, -"2", "1e1" / 4, "7" % "4", "2" ^ 3)
print(tonumber("1e3"), tonumber("0b1"), tonumber("1_0"), tonumber(""), tonumber("5x"), tonumber(" 0x1A "), tonumber(nil))
print(tonumber("ff", 16), tonumber("101", 2), tonumber("8", 8), tonumber("Zz", 36), tonumber(12, 16))
print(5 % 3, -5 % 3, 5 % -3, 5.5 % 2, 2 ^ 0.5, 2 ^ -1, -2 ^ 2, 7 / 2)
for i = "1", "2" do print(i) end
for i = 1, 0, -0.25 do print(i) end

-- math
print(math.floor(-1.5), math.ceil(1.2), math.max(1, 5, 3), math.min(2, "1"), math.abs(-3), math.sqrt(2), math.huge, math.pi)
print(math.fmod(-7, 3), math.log(8) / math.log(2), math.log10(1000), math.exp(1), math.pow(2, 10), math.ldexp(1, 4))
print(math.modf(-3.25)) print(math.frexp(48))
print(math.sin(1), math.cos(1), math.atan2(1, 2), math.deg(1), math.rad(90), math.tanh(0.5))

-- strings
local s = "Hello, World"
print(#s, s:len(), s:upper(), s:lower(), s:reverse(), s:rep(2), s:rep(0), s:rep(-1), ("é"):upper(), #"é")
print(s:sub(2, 4), s:sub(-5), s:sub(0), s:sub(5, 2), s:sub(-100, 100), s:sub(13), s:sub(2, -2))
print(s:byte(), s:byte(-1), s:byte(100)) print(s:byte(1, 3)) print(string.char(72, 105), string.char())
print("a" < "b", "a" < "B", "abc" <= "abd", "" < "a", "10" < "9", "a\0b" < "a\0c", "\65\066\t\\" .. '\'' .. [==[
x]]]==])

-- format
print(("%d %5d %-5d| %05d %+d %i %x %X %#x %o %c %%"):format(3.9, 42, 42, 42, 1, -7, 255, 255, 255, 8, 65))
print(("%s %10s %-10s| %.2s %5s %s"):format("a", "b", "c", "xyz", "é", 1.5))
print(("%f %.2f %8.3f %e %.1E %g %g %g %G %5.0f %#g"):format(1.5, 2.675, -1, 1234.5, 0.00012, 100000, 1e6, 1e-5, 1e-10, 2.5, 1))
print(("%q"):format('a"b\\c\nd\0e\r'), ("%.3d %u"):format(5, 3), ("%f"):format(1/0))
print((pcall(string.format, "%y", 1)), (pcall(string.format, "%d")), (pcall(string.format, "%d", "x")), (pcall(string.format, "%100d", 1)))

-- patterns
print(("key = value"):match("^(%w+)%s*=%s*(%w+)$")) print(("  pad  "):match("^%s*(.-)%s*$"))
print(("hello"):find("l")) print(("hello"):find("l+", -2)) print(("a.b"):find(".", 1, true)) print(("abc"):find("", 10))
print(("f(a(b)c)d"):match("%b()")) print(("THE (quick) fox"):gsub("%f[%a]%a+", "<%0>")) print(("abab"):match("(ab)%1"))
print(("hello"):match("()ll()")) print(("abc"):gsub("", "-")) print(("abc"):gsub("%w", "%1%1", 2)) print(("aaa"):gsub("^a", "b"))
print(("$a $b"):gsub("%$(%w)", { a = 1, b = false })) print(("1 2"):gsub("%d", function(d) return d * 2 end))
for k, v in ("a=1, b=2"):gmatch("(%w+)=(%w+)") do print(k, v) end
for w in ("a,b,,c"):gmatch("[^,]*") do print(w) end
print(("a]-b"):match("[]-]+"), ("x^y"):match("[%^x]+"), ("5%"):gsub("%%", "%%%%"))

-- tables
local t = { 5, 2, 8 }
table.insert(t, 1) table.insert(t, 1, 9) table.insert(t, #t + 1, 7)
print(table.concat(t, ","), table.remove(t), table.remove(t, 1), table.remove({}), #t, table.getn(t), table.maxn({ [7] = 1, 2 }))
table.sort(t) print(table.concat(t, " ", 2, 3), table.concat({}), table.concat({ 1.5, "a" }))
t[#t] = nil t[#t] = nil print(#t)
local keys, mixed = {}, { 10, 20, 30, a = 1, b = 2 }
for k in pairs(mixed) do keys[#keys + 1] = tostring(k) end
table.sort(keys) print(table.concat(keys))
for k in pairs(mixed) do mixed[k] = nil end
print(next(mixed), #mixed)
local back, seen = { 1, 2, 3, a = 1, b = 2 }, 0
for k in pairs(back) do seen = seen + 1 if k == 3 then back[3] = nil back[2] = nil end end
print(seen)
local far = {} far[6e7] = 1 far[0] = 2 far[-1] = 3
print(far[6e7], #far, far[0], far[-1])
for i, v in ipairs({ 1, 2, nil, 4 }) do print(i, v) end

-- sorting leaves equal items as lua5.1 does
local people = {}
for i = 1, 200 do people[i] = { id = i, rank = i * 7919 % 5 } end
table.sort(people, function(a, b) return a.rank < b.rank end)
for i, p in ipairs(people) do people[i] = p.id end
print(table.concat(people, " "))
print((pcall(table.sort, { 1, "a", 2 })), (pcall(table.sort, { 3, 1, 2, 4, 5 }, function() return true end)))

-- metatables
local V = {}
V.__index = V
function V.new(x) return setmetatable({ x = x }, V) end
function V:get() return self.x end
V.__add = function(a, b) return "add" end
V.__mod = function(a, b) return "mod" end
V.__concat = function(a, b) return type(a) .. type(b) end
V.__eq = function(a, b) return a.x == b.x end
V.__lt = function(a, b) return a.x < b.x end
V.__unm = function(a) return -a.x end
V.__len = function() return 99 end
V.__call = function(self, n) return self.x + n end
V.__tostring = function(v) return "V" .. v.x end
local a, b = V.new(1), V.new(2)
print(a:get(), a + 1, "1" + a, a % 2, "s" .. a, a .. 1, 1 .. 2 .. a, a == V.new(1), a < b, a >= b, -b, #a, a(5), tostring(b), rawequal(a, b))
local log = {}
local watched = setmetatable({ have = 1 }, { __newindex = function(t, k, v) log[#log + 1] = k rawset(t, k, v) end })
watched.have = 2 watched.new = 1 watched.new = 2
local store = {}
setmetatable({}, { __newindex = store }).k = "v"
print(table.concat(log), store.k, getmetatable(setmetatable({}, { __metatable = "mine" })), getmetatable("").__index == string)
function string.shout(s) return s .. "!" end
print(("hey"):shout(), _G.print == print, _VERSION)

-- errors
print(pcall(error, "plain", 0)) print(select(2, pcall(error, { code = 7 })).code) print(pcall(error, nil))
print(pcall(function() error("here") end)) print(pcall(function() assert(false, "100%") end)) print(assert(1, 2, 3))
local function blame() error("caller", 2) end
print(pcall(function()
  blame()
end))
print(xpcall(function() return 1, 2 end, print)) print(xpcall(error, function(e) return "handled", "dropped" end))
for _, f in ipairs {
  function() return 1 + {} end, function() return nil .. "" end, function() return #5 end, function() return {} < {} end,
  function() local t t.x = 1 end, function() ({})[nil] = 1 end, function() undefined() end, function() return ("x"):nope() end,
  function() return "a" + 1 end, function() for i = 1, {} do end end, function() ipairs() end, function() setmetatable(1, {}) end,
} do print((pcall(f))) end

-- deep and long
local function depth(n) if n == 0 then return 0 end return 1 + depth(n - 1) end
local function loop(n) if n == 0 then return "done" end return loop(n - 1) end
local sum, text, sieve = 0, "", {}
for i = 1, 100000 do sum = sum + i end
for i = 1, 2000 do text = text .. "x" end
for i = 2, 5000 do if not sieve[i] then for j = i * i, 5000, i do sieve[j] = true end end end
print(depth(1000), loop(20000), sum, #text, sieve[4999], #("ab"):rep(500000))
