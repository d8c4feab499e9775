-- What Qiu's four hand-off algorithms for the ALX share.
--
-- The speaker hears the previous speaker, and all others hear the speaker. A
-- hand-off is a request and then a chain of steps, each taken by one member's
-- ct. If that member has gone, another stands in.

local duty = require "duty"
local floor = require "floor"

local alx = {}

ct.vars { previous = ct.nobody, requester = ct.nobody, step = "" }

local steps = {} -- by label

local function busy(s) return steps[s.step] ~= nil end

-- For initiator: one hand-off at a time.
local function idle(s, p)
  if busy(s) then return ct.nobody, "a hand-off is under way" end
  return floor.anyone_else(s, p)
end

local function agree() return "yes" end

-- The wait of those who come after the member best placed to stand in.
local function stand_in_wait() return duty.wait_at(2) + duty.wait() end

-- For set: the requester becomes the speaker, and the speaker the previous one.
function alx.switch(s) return { speaker = s.requester, previous = s.speaker } end

-- Declares a step. The variable named by is who takes it; set and rule are as in a poll.
local function declare(step, following)
  steps[step.label] = step
  ct.poll {
    label     = step.label,
    hidden    = true,
    initiator = function(s)
      if s.step ~= step.label then return ct.nobody end
      return ct.present(s[step.by]) and s[step.by] or ct.anyone
    end,
    rule      = step.rule,
    vote      = agree,
    timeout   = 5,
    notify    = step.notify,
    set       = function(s)
      local changes = step.set and step.set(s) or {}
      changes.step = following and following.label or ""
      if not following then changes.requester = ct.nobody end
      return changes
    end,
  }
end

-- Request Floor goes to the variable named to, and the steps follow. A first
-- step is left out if its needless(s, p) is true.
function alx.hand_off(to, chain)
  ct.poll {
    label     = "Request Floor",
    help      = "Become the speaker",
    initiator = idle,
    rule      = function(s) return ct.present(s[to]) and s[to] or "pass-always" end,
    vote      = agree,
    timeout   = 5,
    set       = function(s, p)
      local first = chain[1].needless and chain[1].needless(s, p) and 2 or 1
      return { requester = p.initiator, step = chain[first].label }
    end,
  }
  for i, step in ipairs(chain) do
    declare(step, chain[i + 1])
    duty.start(step.label, function(s) return s.step == step.label end, function(s)
      if ct.present(s[step.by]) then return s[step.by] == ct.myself and 0 or nil end
      return s.requester == ct.myself and 0 or stand_in_wait()
    end)
  end
end

-- Release Floor, and the recovery from a speaker's crash: the previous one takes over.
function alx.offer()
  ct.poll {
    label     = "Release Floor",
    help      = "Stop speaking",
    initiator = floor.holder,
    set       = { speaker = ct.nobody, previous = ct.nobody },
  }

  local function abandoned(s) return s.speaker ~= ct.nobody and floor.is_free(s) and not busy(s) end
  ct.poll {
    label     = "Take Over",
    hidden    = true,
    initiator = function(s) return abandoned(s) and ct.anyone or ct.nobody end,
    notify    = "The speaker has gone, so {speaker} has the floor",
    set       = function(s) return { speaker = s.previous, previous = ct.nobody } end,
  }
  duty.start("Take Over", abandoned, function(s)
    return s.previous == ct.myself and 0 or stand_in_wait()
  end)
end

-- channels(s) gives the speaker's channel, the previous speaker's, and any that all must watch.
function alx.media(channels)
  ct.media(function(s, me)
    local current, previous, watched = channels(s)
    if me == s.speaker then
      return { talk = { me, s.previous }, send = current, listen = { previous, watched } }
    elseif me == s.previous then
      return { talk = { me, s.speaker }, send = previous, listen = { current, watched } }
    end
    return { talk = { s.speaker }, listen = { current, watched } }
  end)
end

return alx
