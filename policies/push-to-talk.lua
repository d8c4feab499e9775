-- Like a radio channel: one talker, and whoever outranks the talker may cut in.
--
-- The chair outranks everyone, and sets the priority of the others.

local chair = require "chair"
local floor = require "floor"
local priority = require "priority"

ct.poll {
  label     = "Request Floor",
  help      = "Start talking",
  initiator = function(s, p)
    if priority.rank(s, p.initiator) < priority.rank(s, s.speaker) or floor.is_free(s) then return ct.anyone end
    return ct.nobody, "the channel is busy"
  end,
  set       = floor.to_initiator,
}

floor.offer_release()
floor.offer_revoke(chair.holder)
floor.release_on_hold()
floor.free_when_gone()
require("limit").offer(30)

ct.media(floor.only_speaker)

priority.offer()
chair.offer(priority.succession)
require("business").offer(chair.holder)
