-- A time limit on each turn, with a warning.
--
-- The speaker's ct gives up the floor on time. If it does not, the others
-- take the floor away by a vote, each going by its own clock.

local duty = require "duty"
local floor = require "floor"
local watch = require "watch"

local GRACE = 2 -- seconds by which members may disagree on when a turn began

-- Declares the parameters limit and warning. The optional turn(s) tells one
-- turn from the next, where one member can have two in a row.
return function(default, turn)
  local limit = ct.param("limit", default, "seconds that a turn may last; 0 for no limit")
  local warning = ct.param("warning", 10, "seconds before the limit at which the speaker is warned")
  assert(limit >= 0 and warning >= 0, "limit and warning cannot be negative")
  if limit == 0 then return end

  local time_is_up, overdue, enforce

  ct.poll {
    label   = "Time Is Up",
    hidden  = true,
    rule    = { voters = ct.anyone, carries = function(tally) return tally.yes > tally.no end },
    timeout = GRACE,
    vote    = function() return time_is_up end,
    notify  = "The speaker's time is up",
    -- Reading the speaker ties the votes to this turn.
    set     = function(s) return s.speaker ~= ct.nobody and floor.to_nobody or nil end,
  }

  watch(turn or floor.holder, function(s, after)
    time_is_up, overdue = false, false
    if s.speaker == ct.nobody then return end
    after(limit, function() time_is_up = true end)
    if s.speaker == ct.myself then
      local left = math.min(warning, limit / 2)
      if left > 0 then after(limit - left, function() floor.warn(left) end) end
      after(limit, function() ct.start("Release Floor") end)
    else
      after(limit + GRACE, function(s)
        overdue = true
        enforce(s)
      end)
    end
  end)
  enforce = duty.start("Time Is Up", function() return overdue end)
end
