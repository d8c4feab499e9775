-- Timers that last only while something stays as it is, such as a turn.

-- Calls begin(s, after) whenever key(s) changes. The function after works like
-- ct.after, but its timers are cancelled at the next change.
return function(key, begin)
  local current, timers = nil, {}

  local function after(seconds, fn) timers[#timers + 1] = ct.after(seconds, fn) end

  local function look(s)
    if key(s) == current then return end
    for _, cancel in ipairs(timers) do cancel() end
    current, timers = key(s), {}
    begin(s, after)
  end

  ct.on("ready", look)
  ct.on("change", look)
end
