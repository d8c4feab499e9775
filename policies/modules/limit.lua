-- A time limit on each turn, with a warning.
--
-- The speaker's ct gives up the floor on time. If it does not, the others
-- take the floor away by a vote, each going by its own clock.

local duty = require "duty"
local floor = require "floor"
local watch = require "watch"

local limit = {}

local GRACE = 2 -- seconds by which members may disagree on when a turn began

-- Declares the parameters limit and warning. With no default, turns have no
-- limit until one is set. The optional turn(s) tells one turn from the next,
-- where one member can have two in a row.
function limit.offer(default, turn)
  local seconds = ct.param("limit", default or 0, "seconds that a turn may last; 0 for no limit")
  local warning = ct.param("warning", 10, "seconds before the limit at which the speaker is warned")
  assert(seconds >= 0 and warning >= 0, "limit and warning cannot be negative")
  if seconds == 0 then return end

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
    after(seconds, function() time_is_up = true end)
    if s.speaker == ct.myself then
      local left = math.min(warning, seconds / 2)
      if left > 0 then after(seconds - left, function() floor.warn(left) end) end
      after(seconds, function() ct.start("Release Floor") end)
    else
      after(seconds + GRACE, function(s)
        overdue = true
        enforce(s)
      end)
    end
  end)
  enforce = duty.start("Time Is Up", function() return overdue end)
end

return limit
