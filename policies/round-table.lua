-- First come, first served: the floor goes by itself to the next in the queue.
--
-- Members who have gone or are on hold are skipped. With --set limit=90, each
-- turn lasts 90 seconds at most.

local duty = require "duty"
local floor = require "floor"
local hands = require "hands"
local list = require "list"

-- Seconds for which a new hand waits, to learn of any that went up with it.
local SETTLE = 0.2

local settling, call_next

hands.offer {
  raised = function()
    settling = true
    ct.after(SETTLE, function(s)
      settling = false
      call_next(s)
    end)
  end,
  -- For a second a grant can lose a race, and its member should then keep its place.
  keep = 1,
}
floor.offer_release()
floor.release_on_hold()

ct.poll {
  label     = "Next Speaker",
  hidden    = true,
  args      = { { name = "who", kind = "member" } },
  initiator = function(s, p)
    if not hands.is_up(p.args.who) then return ct.nobody, "that member is not in the queue" end
    return floor.anyone_if_free(s)
  end,
  notify    = "{speaker} has the floor",
  set       = floor.to_who,
}

-- The first in the queue takes the floor. If it is slow, those behind call on
-- it, and so find out whether it is still there.
call_next = duty.start("Next Speaker", function(s)
  local first = s.speaker == ct.nobody and not settling and hands.queue(s)[1]
  return first and { who = first }
end, function(s)
  local place = list.find(hands.queue(s), ct.myself)
  return place and duty.wait_at(place)
end)

floor.free_when_gone()
require("limit").offer()

ct.media(floor.only_speaker)

require("business").offer("majority")
