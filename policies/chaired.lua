-- The chair decides who speaks.
--
-- The creator starts in the chair. If the chair or the speaker drops out, the
-- meeting mends itself: see the modules chair and floor.

local chair = require "chair"
local floor = require "floor"

ct.poll {
  label  = "Request Floor",
  help   = "Ask the chair for the floor",
  rule   = chair.holder,
  query  = "{initiator} asks to speak",
  notify = "{speaker} has the floor",
  reject = "The chair said no",
  set    = floor.to_initiator,
  fail   = function(s, p)
    if p.reason == "no-voter" then
      ct.say("The chair is not here. Wait, or choose Take Chair.")
    end
  end,
}

floor.offer_release()
floor.offer_revoke(chair.holder)
floor.offer_give(chair.holder)
floor.free_when_gone()

ct.media(floor.only_speaker)

chair.offer()
require("business").offer(chair.holder)
