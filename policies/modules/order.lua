-- A queue of hands that the chair can reorder.
--
-- Those in the variable order come first, as on the screen, and then the rest
-- as they raised their hands.

local chair = require "chair"
local hands = require "hands"
local list = require "list"

local order = {}

local PLACES = 30 -- as many members as fit in the arguments of one poll

ct.vars { order = {} }

function order.queue(s)
  local waiting, placed = hands.queue(s), s.order
  local queue = list.filter(placed, function(member) return list.find(waiting, member) end)
  for _, member in ipairs(waiting) do
    if not list.find(placed, member) then queue[#queue + 1] = member end
  end
  return queue
end

function order.offer()
  -- The chair's ct works out the order, so that checking it needs no view of the queue.
  ct.action {
    label     = "Reorder Queue",
    help      = "Move a member to a place in the queue",
    args      = { { name = "who", kind = "member" }, { name = "place", kind = "number", min = 1, max = PLACES } },
    initiator = chair.holder,
    run       = function(s, p)
      ct.start("Set Order", { members = list.first(list.with(order.queue(s), p.args.who, p.args.place), PLACES) })
    end,
  }

  ct.poll {
    label     = "Set Order",
    hidden    = true,
    initiator = chair.holder,
    set       = function(s, p) return { order = list.first(p.args.members or {}, PLACES) } end,
  }
end

return order
