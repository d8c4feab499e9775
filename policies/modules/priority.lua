-- A pecking order, which the chair sets: first the chair, then a list, then the rest.

local chair = require "chair"
local duty = require "duty"
local list = require "list"

local priority = {}

local LISTED = 16
-- Seconds between successors. Members do not all find the chair gone at one moment.
local SUCCESSION = 0.3

ct.vars { priority = {} }

-- A lower rank goes first.
function priority.rank(s, member)
  return member == s.chair and 0 or list.find(s.priority, member) or LISTED + 1
end

-- The earliest of members among those of the best rank.
function priority.first(s, members)
  local best
  for _, member in ipairs(members) do
    if not best or priority.rank(s, member) < priority.rank(s, best) then best = member end
  end
  return best
end

-- For chair.offer: an empty chair goes to the survivor of the best rank.
function priority.succession(s)
  local heirs = list.filter(s.priority, ct.present)
  local place = list.find(heirs, ct.myself)
  if place then return (place - 1) * SUCCESSION end
  return #heirs * SUCCESSION + duty.wait()
end

function priority.offer()
  ct.poll {
    label     = "Set Priority",
    help      = "Put a member at a place in the pecking order, or with 0 take them out",
    args      = { { name = "who", kind = "member" }, { name = "place", kind = "number", min = 0, max = LISTED } },
    initiator = chair.holder,
    notify    = "The order of priority is: {priority}",
    set       = function(s, p)
      if p.args.place < 1 then return { priority = list.without(s.priority, p.args.who) } end
      return { priority = list.first(list.with(s.priority, p.args.who, p.args.place), LISTED) }
    end,
  }
end

return priority
