-- Qiu's channel for each member: a new speaker just announces itself.
--
-- The record's counter and tie-break do the work of the report's sequence
-- numbers and station ids.

local alx = require "alx"
local floor = require "floor"

ct.poll {
  label     = "Request Floor",
  help      = "Become the speaker",
  initiator = floor.anyone_else,
  notify    = "{speaker} has the floor",
  set       = function(s, p) return { speaker = p.initiator, previous = s.speaker } end,
}
alx.offer()

-- A session has 15 channels to spare, so members may share one. That does no
-- harm, since listeners choose by source as well.
local function channel_of(member)
  local sum = 0
  for _, byte in ipairs { member:byte(1, -1) } do sum = sum + byte end
  return sum % 15 + 1
end

alx.media(function(s) return channel_of(s.speaker), channel_of(s.previous) end)

require("business").offer("majority")
